"""Small state-space models whose answers have a closed form."""

import numpy as np
from scipy import stats

DATA = [0.3, -0.2, 0.9, 2.1, np.nan, 1.2, 1.4, 3.3, 4.4, 3.1]


def written(values):
    return np.where(np.isnan(values), "missing", np.asarray(values, float).astype(object)).tolist()


def walk(**more):
    """A random walk with drift, observed with error for ten of its fourteen years."""
    graph = {
        "time": "2001..2014",
        "parameters": {
            "y": {"dims": ["year"], "gaps": "missing", "value": written(DATA)},
            "drift": {"value": 0, "prior": "normal(0, 1)"},
            "step_sd": 0.5,
            "error": 0.4,
            "push": {"dims": ["year"], "value": 0},
        },
        "formulas": {"x": "normal(previous(x, 0) + drift + push, step_sd)"},
        "observations": {"y": "normal(x, error)"},
    }
    return graph | {key: graph[key] | value if key in graph else value for key, value in more.items()}


def exact(drift, step_sd=0.5, drift_sd=0):
    """The walk's log likelihood, and the mean and SD of each year's state given the data."""
    years, seen = np.arange(1, 15), np.flatnonzero(~np.isnan(DATA))
    states = step_sd**2 * np.minimum.outer(years, years) + drift_sd**2 * np.outer(years, years)
    data, errors = (
        states[np.ix_(seen, seen)] + 0.16 * np.eye(len(seen)),
        np.array(DATA)[seen] - drift * years[seen],
    )
    gain = np.linalg.solve(data, states[seen]).T
    spread = np.sqrt(np.diagonal(states - gain @ states[seen]))
    return stats.multivariate_normal(cov=data).logpdf(errors), drift * years + gain @ errors, spread


def walks(years, sites):
    random = np.random.default_rng(0)
    data = random.normal(0, 0.3, (years, sites)).cumsum(axis=0) + random.normal(0, 0.4, (years, sites))
    return {
        "time": f"1..{years}",
        "dimensions": {"site": f"1..{sites}"},
        "parameters": {
            "y": {"dims": ["year", "site"], "value": data.tolist()},
            "step_sd": {"value": 0.5, "prior": "gamma(2, 0.25)"},
        },
        "formulas": {"x": "normal(previous(x, 0), step_sd, over=site)"},
        "observations": {"y": "normal(x, 0.4)"},
    }


def cycle(counts=None):
    """A life cycle of two years, with process error in its broods."""
    return {
        "time": "1..16",
        "parameters": {
            "counted": {"dims": ["year"], "unit": "fish", "gaps": "missing", "value": counts or [900] * 12},
            "ln_a": {"value": 1, "prior": "normal(1, 0.2)"},
            "sigma": {"value": 0.3, "prior": "gamma(10, 0.03)"},
        },
        "stages": {"adults": None, "young": None},
        "edges": {
            "adults -> young": {
                "offspring": "ricker(adults, exp(ln_a), 1 / 1000 fish) * ar1_multiplier(sigma, 0.3)"
            },
            "young -> adults": {"delay": "2 year", "in_transit": "700 fish"},
        },
        "observations": {"counted": "lognormal(median=adults, sd=0.2)"},
    }
