# Rscript age_structured.R DATA GUESS_S_MAX GUESS_R0, in a folder that has age_structured.cpp. Prints the log likelihood.
suppressMessages(library(TMB))
arg <- commandArgs(TRUE)
invisible(compile("age_structured.cpp"))
dyn.load(dynlib("age_structured"))
d <- read.csv(arg[1])
guess <- as.numeric(arg[2:3])
n <- nrow(d)
data <- list(escapement = d$escapement, escapement_sd = sqrt(log1p(d$escapement_cv^2)), harvest = d$harvest,
             harvest_sd = sqrt(log1p(d$harvest_cv^2)), aged = as.matrix(d[paste0("age_", 4:7)]),
             guess_S_max = guess[1], guess_R0 = guess[2], standardised = 0, priors = 0)
start <- list(ln_alpha = 1.5, ln_S_max = log(guess[1]), ln_sigma = log(0.5), logit_phi = qlogis(0.75), ln_R0 = 12,
              ln_sigma_0 = log(0.3), logit_maturing = qlogis(c(0.15, 0.4, 0.85)), logit_spread = qlogis(0.2),
              x = rep(log(guess[2]), n + 3), log_weight = matrix(log(0.25), n + 3, 4), logit_rate = rep(0, n))
f <- MakeADFun(data, start, random = c("x", "log_weight", "logit_rate"), DLL = "age_structured", silent = TRUE)
best <- nlminb(f$par, f$fn, f$gr)
invisible(sdreport(f))
cat(sprintf("\n%.6f\n", -best$objective))
