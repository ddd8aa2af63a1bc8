"""Central Valley's yearly harvest in tuned numpy. The C version is beside this file."""

import numpy as np

SWEPT = {"escapement_target": (1.5e5, 3e5), "extra_flow": (0, 3000), "hatchery_release": (5e6, 2e7)}
CHANGED = {"bay_survival": 0.75}
RESULT, YEARS = "harvest", 10
# The flow offset, then a0..a2, b0..b2 and b6..b8. The gate stays at 0.
_CRITICAL = (0, -12.75, 8.047e-4, 7.373e-11, -1234, 0.9425, -8.816e-5, 57.15, -0.1515, 1.764e-3)
_NORMAL = (4000, -12.93, 8.328e-4, -1.431e-12, -502.1, 0.6693, -3.574e-5, 92.88, -0.1999, 1.290e-3)
_WET = (5000, -9.56, 7.97e-4, 7.5e-11, -3995, 1.924, -1.133e-4, 44.24, -0.09932, 6.652e-6)
_TYPES = [_NORMAL, _NORMAL, _CRITICAL, _CRITICAL, _WET, _NORMAL, _NORMAL, _NORMAL, _WET, _NORMAL]
_M2, _M3 = 0.1, 3 / 7


def in_numpy(target, extra, release, result):
    by_type = {}
    for fit in set(_TYPES):
        offset, _, _, _, b0, b1, b2, b6, _, b8 = fit
        flow = extra + offset
        by_type[fit] = b0 + flow * (b1 + b2 * flow), b6 + b8 * flow
    one, two, three, four = (np.full((2, len(target)), n) for n in (9800000.0, 758520.0, 304725.0, 38596.0))
    for fit, harvest in zip(_TYPES, result, strict=True):
        (_, a0, a1, a2, *_, b7, _), (constant, slope) = fit, by_type[fit]
        all_mature, threes = _M2 * (two[0] + two[1]) + four[0] + four[1], three[0] + three[1]
        potential = all_mature + _M3 * threes
        spared = np.minimum(target / potential, 1)
        np.multiply(1 - spared, all_mature + threes, out=harvest)
        escapement = spared * potential
        spawners = np.maximum(a0 + escapement * (a1 + a2 * escapement), 0)
        np.multiply(three, 0.54 * (1 - _M3) * spared, out=four)
        np.maximum(0.54 * (1 - _M2) * two - 0.54 * 0.245 * harvest, 0, out=three)
        np.multiply(one, 0.0774, out=two)
        np.maximum(800 * (constant + spawners * (slope + b7 * spawners)), 0, out=one[0])
        np.multiply(release, 0.8, out=one[1])
