"""Generated river networks, as a graph and as the plain loop that it stands for."""

from dataclasses import dataclass

import numpy as np

YEARS = 3


@dataclass
class River:
    """Fry of two kinds settle where there is room. Of the rest, some take a bypass, and others drift down."""

    below: np.ndarray
    bypass: np.ndarray  # by reach and kind
    order: np.ndarray
    values: dict

    @staticmethod
    def generated(size, seed=0):
        random = np.random.default_rng([size, seed])
        order, below, bypass = random.permutation(size), np.full(size, -1), np.full((size, 2), -1)
        for place, reach in enumerate(order[:-1]):
            lower = order[place + 1 :]
            below[reach] = random.choice(lower[:4]) if random.random() < 0.9 else -1
            bypass[reach] = np.where(random.random(2) < 0.3, random.choice(lower, 2), -1)
        values = {
            "emerging": random.uniform(10, 100, (size, 2)),
            "room": random.uniform(20, 200, size),
            "passage": random.uniform(0.5, 1, size),
        }
        return River(below, bypass, order, values)

    def graph(self, **formulas):
        names = [f"r{reach}" for reach in range(len(self.below))]
        downstream = {name: names[below] for name, below in zip(names, self.below, strict=True) if below >= 0}
        bypass = np.array([*names, "missing"])[self.bypass].tolist()
        cells, weight = {"dims": ["reach", "kind"]}, {"traits": {"weight": 1}}
        return {
            "time": f"2001..{2000 + YEARS}",
            "dimensions": {"reach": {"labels": names, "downstream": downstream}, "kind": ["wild", "reared"]},
            "parameters": {
                "emerging": cells | {"unit": "fish", "value": self.values["emerging"].tolist()},
                "room": {"dims": ["reach"], "unit": "fish", "value": self.values["room"].tolist()},
                "passage": {"dims": ["reach"], "value": self.values["passage"].tolist()},
                "bypass": cells | {"label_of": "reach", "value": bypass},
            },
            "stages": {
                "passing": cells | weight | {"initial": 0},
                "leaving": cells | weight,
                "settled": cells,
                "sea": weight,
            },
            "edges": {
                "outside -> passing": {"release": "emerging"},
                "passing -> settled": {"share": "room / (room + sum(passing, kind))"},
                "passing -> leaving": {"traits": {"weight": "passing.weight + 1"}},
                "leaving -> passing": [
                    {
                        "name": "round",
                        "share": "if(is_missing(bypass), 0, 0.25)",
                        "into": {"reach": "bypass"},
                    },
                    {"name": "down", "survival": "passage", "advance": "reach", "overflow": "sea"},
                ],
                "settled -> passing": {"survival": 0.5, "delay": "1 year"},
            },
            "formulas": formulas,
        }

    def looped(self):
        """`passing`, `sea` and the mean weight at sea, by year."""
        settled, years = np.zeros_like(self.values["emerging"]), []
        for _ in range(YEARS):
            passing = self.values["emerging"] + 0.5 * settled
            weights, sea, sea_weights = passing.copy(), 0, 0
            for reach in self.order:
                room = self.values["room"][reach]
                settled[reach] = passing[reach] * room / (room + passing[reach].sum())
                for kind, round_to in enumerate(self.bypass[reach]):
                    leaving = passing[reach, kind] - settled[reach, kind]
                    weight = weights[reach, kind] / passing[reach, kind] + 1
                    if round_to >= 0:
                        passing[round_to, kind] += leaving / 4
                        weights[round_to, kind] += leaving / 4 * weight
                    leaving *= self.values["passage"][reach] * (0.75 if round_to >= 0 else 1)
                    if self.below[reach] >= 0:
                        passing[self.below[reach], kind] += leaving
                        weights[self.below[reach], kind] += leaving * weight
                    else:
                        sea, sea_weights = sea + leaving, sea_weights + leaving * weight
            years.append((passing, sea, sea_weights / sea))
        return map(np.array, zip(*years, strict=True))

    def way_down(self, reach):
        return [reach, *(self.way_down(self.below[reach]) if self.below[reach] >= 0 else [])]
