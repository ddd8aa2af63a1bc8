# Survival, temperature and timing.
functions:
  logistic(x):
    doc: The share whose log-odds are `x`.
    value: 1 / (1 + exp(-x))
  logit(p):
    doc: The log-odds of the share `p`.
    value: log(p / (1 - p))
  rate_to_survival(M, duration=step):
    doc: The share that survives the instantaneous mortality `M`, such as 0.2 per year, for a time.
    value: exp(-M * duration)
  degree_days(temperature, base=0 degC):
    doc: Warmth above `base`, summed from the first step to this one.
    value: sum_so_far(max(temperature - base, 0) * step)
  heat_survival(temperature, critical, b, duration=step):
    doc: The share that survives for a time, when each degree above `critical` kills at the rate `b`.
    value: exp(-b * max(temperature - critical, 0) * duration)
  triangular_cdf(x, first, peak, last):
    doc: The share of a run that has arrived by `x`, if arrivals rise to a peak and fall in straight lines.
    value: >
      if(x >= last, 1, if(x <= first, 0,
      if(x <= peak, (x - first)^2 / ((last - first) * (peak - first)),
      1 - (last - x)^2 / ((last - first) * (last - peak)))))
