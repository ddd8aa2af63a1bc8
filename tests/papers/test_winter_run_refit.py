import json

import lifecycle as lc


def millions(result):
    return round(float(result.smolt_capacity) / 1e6, 2), round(float(result.half_capacity_fry) / 1e6, 1)


def test_the_rearing_curve_is_refitted_to_the_guides_smolts():
    result = lc.study("winter_run_hindcast", "rearing_refit")
    assert (millions(result), result.points) == ((5.79, 33.3), 32)
    assert not any(one["misses"] for one in json.loads(result.attrs["comparisons"]))
