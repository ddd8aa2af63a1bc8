format: 1
title: Water temperature below a dam
source: Jager and Rose (2003). Its constants are printed; the two curves are assumed.
doc: >
  Water leaves the dam cold and nears the air's temperature as it travels. More flow carries the cold further.

parameters:
  flow: {value: 10 m^3/s, status: assumed, source: To be bound by the model}
  distance: {value: 1 km, doc: Below the dam., status: assumed, source: To be bound by the model}
  at_dam: {value: 12 degC, status: printed, source: Text}
  mean_air: {value: 16 degC, status: printed, source: "Table 2, T_avg"}
  highest_air: {value: 30 degC, status: printed, source: "Table 2, T_max"}
  warming_day:
    doc: The day of the year on which the air passes its mean in spring (4 April).
    value: 94
    status: printed
    source: Table 2, t_avg
  mixing_length:
    doc: At 1 m³/s, the distance over which the gap between water and air shrinks by a factor of e.
    value: 5 km
    range: [0.5 km, 10 km]
    status: calibrated
    source: Stands for velocity over K_temp, and no velocity is printed. Aimed at Table 3's first row
  flow_exponent: {value: 0.5, doc: Of velocity on flow., status: printed, source: "Table 2, bq_temp"}

formulas:
  air: mean_air + (highest_air - mean_air) * sin(2 * pi * (day_of_year - warming_day) / 365)
  water: air + (at_dam - air) * exp(-distance / (mixing_length * magnitude(flow, m^3/s)^flow_exponent))
