format: 1
title: Growth of juvenile Chinook salmon
source: >
  The bioenergetics of Stewart and Ibarra (1991) and Plumb and Moffitt (2015), with the Chinook constants of
  Fish Bioenergetics 4 (FB4), whose names they keep
doc: >
  `gain(weight, ration)` is what a fish eats, less its waste and its breathing. A ration of 1 is all it could eat.

parameters:
  temperature: {value: 12 degC, status: assumed, source: To be bound by the model}
  prey_energy:
    value: 4500 J/g
    range: [3500 J/g, 5500 J/g]
    status: calibrated
    source: Aimed at the first row of Table 3 in Jager and Rose (2003)
  body_energy: {value: 5763 J/g, status: borrowed, source: "FB4, without its small term in weight"}
  oxygen_energy: {value: 13560 J/g, status: borrowed, source: FB4}
  weight_at_1_mm: {value: 0.0005 g, status: printed, source: "Jager and Rose (2003), Table 2, a_l"}
  length_exponent: {value: 2.136, status: printed, source: "Jager and Rose (2003), Table 2, b_l"}

  CA: {value: 0.303 1/day, doc: "The most a 1 g fish eats, per gram.", status: borrowed, source: FB4}
  CB: {value: -0.275, doc: Exponent of intake on weight., status: borrowed, source: FB4}
  CQ: {value: 5 degC, doc: Appetite has risen to CK1 here., status: borrowed, source: FB4}
  CTO: {value: 15 degC, doc: Appetite has risen to 0.98 here., status: borrowed, source: FB4}
  CTM: {value: 20.9 degC, doc: Appetite has fallen to 0.98 here., status: borrowed, source: FB4}
  CTL: {value: 24 degC, doc: Appetite has fallen to CK4 here., status: borrowed, source: FB4}
  CK1: {value: 0.36, doc: Appetite at CQ., status: borrowed, source: FB4}
  CK4: {value: 0.53, doc: Appetite at CTL., status: borrowed, source: FB4}

  FA: {value: 0.212, doc: Scale of the share egested., status: borrowed, source: FB4}
  FB: {value: -0.222, doc: Exponent of egestion on temperature., status: borrowed, source: FB4}
  FG: {value: 0.631, doc: Effect of ration on egestion., status: borrowed, source: FB4}
  UA: {value: 0.0314, doc: Scale of the share excreted., status: borrowed, source: FB4}
  UB: {value: 0.58, doc: Exponent of excretion on temperature., status: borrowed, source: FB4}
  UG: {value: -0.299, doc: Effect of ration on excretion., status: borrowed, source: FB4}
  SDA: {value: 0.172, doc: The share spent on digestion., status: borrowed, source: FB4}

  RA: {value: 0.00264 1/day, doc: "The oxygen a 1 g fish uses, per gram.", status: borrowed, source: FB4}
  RB: {value: -0.217, doc: Exponent of respiration on weight., status: borrowed, source: FB4}
  RQ: {value: 0.06818, doc: Effect of each °C on respiration., status: borrowed, source: FB4}
  RTO: {value: 0.0234 s/cm, doc: Effect of speed on respiration., status: borrowed, source: FB4}
  ACT: {value: 9.7 cm/s, doc: The speed of a 1 g fish at 0 °C., status: borrowed, source: FB4}
  RK4: {value: 0.13, doc: Exponent of speed on weight., status: borrowed, source: FB4}
  BACT: {value: 0.0405, doc: Effect of each °C on speed., status: borrowed, source: FB4}

formulas:
  celsius: magnitude(temperature, degC)
  appetite:
    doc: From 0 to 1. It rises with warmth, then falls with heat.
    value: limb(CQ, CK1, CTO) * limb(CTL, CK4, CTM)
  # What temperature alone decides: the values for a 1 g fish, before the effect of ration.
  intake: CA * appetite * prey_energy / body_energy
  egestion: FA * celsius^FB
  excretion: UA * celsius^UB
  respiration: RA * exp(RQ * celsius) * oxygen_energy / body_energy
  activity: RTO * ACT * exp(BACT * celsius)

functions:
  limb(poor, at_poor, good):
    doc: A logistic curve through `at_poor` at the temperature `poor`, and 0.98 at `good`.
    value: logistic(logit(at_poor) + (logit(0.98) - logit(at_poor)) * ((temperature - poor) / (good - poor)))
  retained(ration): (1 - egestion * exp(FG * ration)) * (1 - SDA - excretion * exp(UG * ration))
  gain(weight, ration): >
    weight * (intake * ration * retained(ration) * magnitude(weight, g)^CB
    - respiration * magnitude(weight, g)^RB * exp(activity * magnitude(weight, g)^RK4))
  weight_at(length): weight_at_1_mm * magnitude(length, mm)^length_exponent
  length_at(weight): 1 mm * (weight / weight_at_1_mm)^(1 / length_exponent)
