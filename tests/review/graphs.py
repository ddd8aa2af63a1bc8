"""Small graphs that between them use everything a diagram can show."""

AWKWARD = '</script> a"b &nbsp; $1_$ \\N ]'

HATCHERY = {
    "name": "hatchery",
    "title": AWKWARD,
    "time": {"first": "2020-03-01", "last": "2020-03-20", "step": "1 day"},
    "dimensions": {"segment": "1..12"},
    "parameters": {
        "daily_release": {"value": "100 fry", "doc": AWKWARD, "status": "assumed"},
        "growth": "0.1 g/day",
        "speed": 0.8,
        "spare": 1,
        "gate": {"choices": ["open", "shut"], "value": "shut"},
    },
    "functions": {"slowed(x)": "x * speed"},
    "formulas": {
        "pace": "slowed(2)",
        "biomass": "sum(fry * fry.weight, segment)",
        "passed": "sum(sea, date)",
    },
    "stages": {
        "fry": {"unit": "fry", "dims": ["segment"], "initial": 0, "traits": {"weight": "1 g"}},
        "sea": {"unit": "fry"},
        "trap": {"unit": "fry"},
    },
    "edges": {
        "outside -> fry": {"release": "daily_release", "into": {"segment": 1}},
        "fry -> trap": {"harvest": 0.01},
        "fry -> fry": {
            "survival": {"birds": 0.99},
            "advance": {"segment": "pace"},
            "overflow": "sea",
            "delay": "1 day",
            "traits": {"weight": "fry.weight + growth * step"},
        },
    },
}

FORMULAS = {
    "time": {"first": 2000, "last": 2005},
    "parameters": {"slope": 2},
    "formulas": {"trend": "slope * (year - 2000)", "long_sum": " + ".join(["trend"] * 200)},
}
