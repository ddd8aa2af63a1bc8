"""Small life cycles whose answers are known."""

TIME = {"first": 1, "last": 6}


def leslie(births=(0, 1.5, 2.0), survival=(0.5, 0.8, 0), plus_group=False, **more):
    return {
        "time": TIME,
        "dimensions": {"age": {"labels": f"1..{len(births)}", "plus_group": plus_group}},
        "parameters": {
            "births": {"dims": ["age"], "value": list(births)},
            "survival": {"dims": ["age"], "value": list(survival)},
        },
        "stages": {"n": {"dims": ["age"], "initial": "each(10 fish, age)"}},
        "edges": {
            "n -> n": [
                {"name": "born", "fecundity": "births", "into": {"age": 1}, "delay": "1 year"},
                {"name": "aging", "survival": "survival", "advance": "age", "delay": "1 year"},
            ]
        },
    } | more


def brood(recruits, delay=1, initial=100, release=None, **parameters):
    """Adults that spawn once, `delay` years after their parents."""
    edge = {"offspring": recruits, "delay": f"{delay} year", "in_transit": f"{initial} fish"}
    stocking = {"outside -> n": {"release": release}} if release else {}
    return {
        "time": TIME,
        "parameters": {"a": 3, "k": "1000 fish"} | parameters,
        "stages": {"n": {"initial": f"{initial} fish"}},
        "edges": {"n -> n": edge} | stocking,
    }


BEVERTON_HOLT = "a * n / (1 + n / k)"
RICKER = "a * n * exp(-n / k)"
