"""Valid graphs for property tests, and a short way to write a small graph."""

import textwrap

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import lifecycle as lc

LABELS = {"age": [1, 2, 3, 4], "origin": ["wild", "reared"], "site": [1, 2, 3]}
UNITS = ["fish", "fish", "smolt", "thousand egg"]
SWEPT = "knob"  # a parameter in 0..1 that every generated graph has
# A graph comes from one seed, so there is nothing to shrink.
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def graph_from(folder, text):
    """Load YAML text from a file, so that errors have lines."""
    path = folder / "graph.yaml"
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return lc.load(path)


@st.composite
def graphs(draw):
    """A mapping for `lc.load`, with every kind of edge. It runs without flags."""
    return _Builder(draw(st.randoms(use_true_random=True))).graph()


class _Builder:
    def __init__(self, random):
        self.random = random
        self.years = list(range(2000, 2000 + random.randint(1, 7)))
        self.parameters = {SWEPT: 0.5}
        self.stages, self.edges = {}, {}

    def maybe(self, chance):
        return self.random.random() < chance

    def some(self, dims, chance=0.5):
        return [dim for dim in dims if self.maybe(chance)]

    def graph(self):
        self.plus_group = self.maybe(0.3)
        names = [f"s{i}" for i in range(self.random.randint(2, 6))]
        for name in names:
            dims = self.some(self.random.sample(list(LABELS), 3))
            stage = self.stages[name] = {"dims": dims, "unit": self.random.choice(UNITS)}
            if name == "s0" or self.maybe(0.4):
                stage["initial"] = self.parameter(dims, 10, 1000, stage["unit"])
            if self.maybe(0.1):
                stage["given"] = f"if(year == 2001, {self.parameter(dims, 0, 99, stage['unit'])}, missing)"
            if self.maybe(0.35):
                stage["traits"] = {"mass": self.random.choice(["2 g", "0.003 kg"])}
        for name in names:
            kinds = self.some(["harvest", "maturation", "take", "fecundity", "offspring"], 0.3)
            for kind in kinds + ["remainder"] * self.maybe(0.85):
                self.edge(name, self.random.choice(names), kind)
        if self.maybe(0.5):
            self.edge("outside", self.random.choice(names), "release")
        last = names[-1]
        return {
            "time": {"first": self.years[0], "last": self.years[-1]},
            "dimensions": LABELS | {"age": {"labels": LABELS["age"], "plus_group": self.plus_group}},
            "parameters": self.parameters,
            "stages": self.stages,
            "edges": self.edges,
            "formulas": {
                "everyone": f"total({last})",
                "smoothed": "0.7 * previous(smoothed, 0) + 0.3 * everyone",
                "average": "mean(everyone, year)",
                "peak": f"highest({last}, year)",
                "final": f"s0[year={self.years[-1]}]",
                "next_year": "if(is_missing(s0[year=year + 1]), 0, s0[year=year + 1])",
                "so_far": "cumulative(everyone, year)",
            },
        }

    def parameter(self, dims, low, high, unit=None, shares_over=0):
        def values(rest):
            if len(rest) == 1 and shares_over:
                weights = [self.random.random() + 0.01 for _ in range(shares_over)]
                return [weight / sum(weights) for weight in weights]
            if not rest:
                return 0.0 if low == 0 and self.maybe(0.15) else self.random.uniform(low, high)
            return [values(rest[1:]) for _ in LABELS.get(rest[0], self.years)]

        name = f"p{len(self.parameters)}"
        self.parameters[name] = {"value": values(dims)} | ({"dims": dims} if dims else {})
        self.parameters[name] |= {"unit": unit} if unit else {}
        return name

    def fraction(self, source, most):
        """An expression in 0..most, which is smooth in the fish."""
        stage = self.stages[source]
        plain = self.parameter(self.some([*stage["dims"], "year"]), 0, most)
        size = f"magnitude({source}, {stage['unit']})"
        forms = [
            plain,
            f"{plain} * {SWEPT}",
            f"{plain} * (1 - {SWEPT}^2)",
            f"{plain} / (1 + total({size}) / 500)",
            f"{plain} * exp(-{size} * {SWEPT} / 900)",
            f"{plain} * {source} / total({source})",
            f"{plain} * interpolate({size}, [0, 100, 700], [1, 0.8, 0.1])",
            f"if(year > 2001, {plain}, {plain} / (1 + log(1 + previous({size}, 3, steps=2))))",
        ]
        if "traits" in stage:
            forms.append(f"{plain} * {source}.mass / ({source}.mass + 3 g)")
        return self.random.choice(forms)

    def edge(self, source, target, kind):
        edge, to = {"name": f"e{sum(map(len, self.edges.values()))}"}, self.stages[target]
        if source == "outside":
            dims = to["dims"]
            edge["release"] = self.parameter([*dims, *self.some(["year"])], 0, 50, to["unit"])
        else:
            dims = self.stages[source]["dims"]
            self.take(edge, source, to, kind)
            self.relabel(edge, source, target)
        if dims and source != "outside" and self.maybe(0.25):
            edge["where"] = {"age": "age >= 2", "origin": "origin == wild", "site": "site != 2"}[dims[0]]
        if "traits" in to and self.maybe(0.5):
            carried = "traits" in self.stages.get(source, {})
            edge["traits"] = {"mass": f"{source}.mass * 1.1 + {SWEPT} * 1 g" if carried else "7 g"}
        if (source != "outside" and source >= target) or self.maybe(0.15):
            by_age = ["age * 1 year"] * ("age" in [*dims, *to["dims"]])
            edge["delay"] = self.random.choice(["1 year", "1 year", "3 years", *by_age])
            edge["in_transit"] = self.random.choice([0, self.parameter(to["dims"], 0, 30, to["unit"])])
        self.edges.setdefault(f"{source} -> {target}", []).append(edge)

    def take(self, edge, source, to, kind):
        own = self.stages[source]["unit"]
        if kind in ("harvest", "maturation"):
            edge[kind] = self.fraction(source, 0.33)
        elif kind == "take":
            edge[kind] = f"{source} * ({self.fraction(source, 0.33)})"
        elif kind != "remainder":
            rate = f"({self.fraction(source, 1)}) * 2 [{to['unit']}] / 1 [{own}]"
            edge[kind] = rate if kind == "fecundity" else f"{source} * {rate}"
        form = self.random.randrange(4)
        if form == 1:
            edge["survival"] = self.fraction(source, 1)
        elif form == 2:
            edge["survival"] = {"birds": self.fraction(source, 1), "heat": self.fraction(source, 1)}
        elif form == 3:
            given, wanted = (to["unit"] if kind in ("fecundity", "offspring") else own), to["unit"]
            heads = f"magnitude(taken, {given.split()[-1]})"
            edge["survivors"] = f"{heads} / (1 + total({heads}) / 300) * 1 {wanted.split()[-1]}"

    def relabel(self, edge, source, target):
        dims, wanted = self.stages[source]["dims"], self.stages[target]["dims"]
        for dim in dict.fromkeys([*wanted, *dims]):
            size = len(LABELS[dim])
            if dim in wanted and (dim not in dims or self.maybe(0.25)):
                if "split" not in edge and self.maybe(0.5):
                    matrix = [dim, f"to_{dim}"] if dim in dims else [*self.some(dims), dim]
                    edge["split"] = self.parameter(matrix, 0, 1, shares_over=size)
                else:
                    first, second = self.random.sample(LABELS[dim], 2)
                    computed = f"if({SWEPT} > 0.3, {first}, {second})"
                    edge.setdefault("into", {})[dim] = self.random.choice([first, computed])
            elif dim in dims and dim != "origin" and self.maybe(0.5):
                amounts = ["1", f"3 * {SWEPT} - 1", f"2.5 * ({self.fraction(source, 1)})"]
                plain = "advance" not in edge and self.maybe(0.5)
                if plain:
                    edge["advance"] = dim
                elif not isinstance(edge.get("advance"), str):
                    amount = self.random.choice(amounts[:2] if "advance" in edge else amounts)
                    edge.setdefault("advance", {})[dim] = amount
        moved = [edge["advance"]] if isinstance(edge.get("advance"), str) else list(edge.get("advance", ()))
        if moved and not (self.plus_group and moved == ["age"]) and self.maybe(0.5):
            edge["overflow"] = f"t{len(self.stages)}"
            self.stages[edge["overflow"]] = {"dims": self.some(dims), "traits": {"mass": "1 g"}}
