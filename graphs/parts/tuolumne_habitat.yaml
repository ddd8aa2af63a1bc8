format: 1
title: Usable habitat in the lower Tuolumne River
source: >
  Smooth curves fitted to the weighted usable areas of Stillwater Sciences' Lower Tuolumne instream flow study,
  as tabulated in CVPIA's DSMhabitat 2.0. Jager and Rose (2003) do not print their own curves.
doc: >
  Each curve is a sum of parabolas that end at a knot. It is within 2% of the study from 1.4 to 34 m³/s, is level
  above that, and falls in a straight line to nothing below it.

dimensions:
  knot: 1..8

parameters:
  flow: {value: 10 m^3/s, status: assumed, source: To be bound by the model}
  length: {value: 1 km, doc: Of the reach., status: assumed, source: To be bound by the model}
  redd_area: {value: 216 m^2/redd, doc: What a female defends., status: printed, source: "Jager and Rose (2003), Table 2, A_redd"}
  site_quality:
    doc: The mean suitability of a site.
    value: 0.5
    range: [0.1, 1]
    status: assumed
    source: The middle of its scale
  lowest_flow: {value: 1.4158 m^3/s, status: borrowed, source: The study's first flow}
  highest_flow: {value: 33.98 m^3/s, status: borrowed, source: The study's last flow}
  knot_flow:
    dims: [knot]
    unit: m^3/s
    value: [2.7, 2.8, 5.1, 9.5, 15.8, 29, 60, 1000]
    status: borrowed
    source: Fitted to the study
  spawning_curve:
    dims: [knot]
    unit: m^2/m
    value: [-30.5291, 32.8793, -3.3718, -8.239, -2.2145, 4.345, 4.9309, 0.4347]
    status: borrowed
    source: Fitted to the study; the largest error is 1.8%
  juvenile_curve:
    dims: [knot]
    unit: m^2/m
    value: [9.953, -9.2264, -3.9305, -3.5369, 1.6681, 10.9522, -2.7684, 10.8814]
    status: borrowed
    source: Fitted to the study; the largest error is 0.4%

functions:
  usable_area(curve): >
    sum(curve * max(0, 1 - clip(flow, lowest_flow, highest_flow) / knot_flow)^2, knot)
    * min(1, flow / lowest_flow) * length

formulas:
  redd_sites: {value: usable_area(spawning_curve) / (site_quality * redd_area), unit: redd, doc: Equation 1.}
  feeding_area: {value: usable_area(juvenile_curve), unit: m^2}
