format: 1
title: Daily movement of fry and smolts
source: Jager and Rose (2003), equation 5 and Table 2
doc: >
  Flow speeds fish downstream and slows them upstream. Fry move when they have no feeding station, and flee
  upstream from warm water.

parameters:
  flow: {value: 10 m^3/s, status: assumed, source: To be bound by the model}
  temperature: {value: 12 degC, status: assumed, source: To be bound by the model}
  lethal_temperature: {value: 25 degC, status: printed, source: "Table 2, T_ULT"}
  avoided_temperature: {value: 22 degC, status: printed, source: "Table 2, T_avoid"}
  fry_travel_time: {value: 0.25 day/km, doc: In still water., status: printed, source: "Table 2, a_move"}
  smolt_travel_time: {value: 0.16 day/km, doc: In still water., status: printed, source: "Table 2, a_move"}
  flow_effect:
    doc: The change of travel time with flow, as measured in the Columbia River.
    value: -6.0e-6 day/km/(m^3/s)
    status: printed
    source: Table 2, c_move
  river_size_ratio: {value: 250, doc: Columbia to Tuolumne., status: printed, source: "Table 2, A_rat"}
  least_travel_time:
    value: 0.04 day/km
    status: assumed
    source: Without a floor, equation 5 turns negative at high flows
  cool_upstream_share:
    doc: Of the fry that move in cool water, the share that goes upstream.
    value: 0.4
    range: [0, 1]
    status: printed
    source: Table 2, P_up
  restlessness:
    doc: The share of fry with a station that move each day anyway.
    value: 0.05
    range: [0, 0.2]
    status: assumed
    source: The paper's rules of movement are not printed

functions:
  distance(travel_time, current): step / max(least_travel_time, travel_time + river_size_ratio * flow_effect * current)
  moving_share(housed):
    doc: The share of fry that move, when the share `housed` have a station.
    value: 1 - housed * settled_share

formulas:
  fry_downstream: {value: "distance(fry_travel_time, flow)", unit: km}
  fry_upstream: {value: "distance(fry_travel_time, -flow)", unit: km}
  smolt_downstream: {value: "distance(smolt_travel_time, flow)", unit: km}
  settled_share:
    doc: Of fry with a station, the share that stay.
    value: if(temperature > avoided_temperature, 0, 1 - restlessness)
  upstream_share: ramp(temperature, avoided_temperature, lethal_temperature, cool_upstream_share, 1)
