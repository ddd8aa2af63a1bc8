"""Winter-run adults in tuned numpy. The C version is beside this file."""

import numpy as np

SWEPT = {"freeport_flow": (15000, 50000), "exports": (1500, 7500), "hatchery_release": (0, 1e6)}
CHANGED = {"turbidity": 9}
RESULT, YEARS = "adults", 26
_HALF_CAPACITY = 33e6 / (0.95 * 0.65 * 3800 * 0.25)  # in spawners
_FIRST = np.array([1500.0, 1000, 2000, 1500])


def _returns(mature):
    """Adults of ages 3 and 4, for each fish that reaches the bay."""
    third_winter = 0.04 * 0.8 * 0.92 * 0.79 * 0.8 * 0.95
    return third_winter * mature, third_winter * (1 - mature) * 0.34 * 0.8


def in_numpy(flow, exports, release, result):
    salinity = 4455 * np.exp(-0.00005 * flow)
    odds = (
        0.86 / 0.45 * np.log(flow) - 0.32 / 2140 * exports + 0.35 / 3760 * salinity - (16 + 0.37 * 0.2 / 3.7)
    )
    capacity = 5.8e6 / (1 + np.exp(-odds))
    stocked, (threes, fours) = release * (0.75 * 0.52 * sum(_returns(0.96))), _returns(0.77)
    bay = np.empty(result.shape)
    result[:4] = _FIRST[:, None]
    for year, adults in enumerate(result):
        if year >= 4:
            np.add(threes * bay[year - 3] + fours * bay[year - 4], stocked, out=adults)
        np.divide(capacity * adults, _HALF_CAPACITY + adults, out=bay[year])
