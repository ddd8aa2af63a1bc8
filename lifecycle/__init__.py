"""Salmon life-cycle models as small, unit-checked graphs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lifecycle.errors import LifecycleError as LifecycleError
from lifecycle.errors import LifecycleWarning as LifecycleWarning
from lifecycle.version import __version__ as __version__

if TYPE_CHECKING:
    from lifecycle.analysis.compare import compare as compare
    from lifecycle.analysis.evaluate.running import evaluate as evaluate
    from lifecycle.analysis.fit import fit as fit
    from lifecycle.analysis.growth.equilibrium import equilibrium as equilibrium
    from lifecycle.analysis.growth.matrix import matrix as matrix
    from lifecycle.analysis.optimize.running import optimize as optimize
    from lifecycle.analysis.sample import sample as sample
    from lifecycle.analysis.sensitivity.running import sensitivity as sensitivity
    from lifecycle.analysis.solve import solve as solve
    from lifecycle.analysis.studies.running import study as study
    from lifecycle.analysis.validate import validate as validate
    from lifecycle.analysis.viability import viability as viability
    from lifecycle.engine.each import each as each
    from lifecycle.engine.grid import grid as grid
    from lifecycle.engine.run import run as run
    from lifecycle.loading import load as load
    from lifecycle.model.model import Model as Model
    from lifecycle.review.diagram import draw as draw
    from lifecycle.review.diff.comparing import diff as diff
    from lifecycle.review.explain.tree import explain as explain
    from lifecycle.review.flat_table import table as table
    from lifecycle.review.ledger.accounts import ledger as ledger
    from lifecycle.review.plots.choosing import plot as plot
    from lifecycle.review.report import report as report
    from lifecycle.review.workbook import workbook as workbook
    from lifecycle.tables.reading import read_table as read_table

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "Model": "model.model",
    "compare": "analysis.compare",
    "draw": "review.diagram",
    "each": "engine.each",
    "evaluate": "analysis.evaluate.running",
    "table": "review.flat_table",
    "fit": "analysis.fit",
    "sample": "analysis.sample",
    "validate": "analysis.validate",
    "diff": "review.diff.comparing",
    "explain": "review.explain.tree",
    "ledger": "review.ledger.accounts",
    "equilibrium": "analysis.growth.equilibrium",
    "matrix": "analysis.growth.matrix",
    "grid": "engine.grid",
    "load": "loading",
    "optimize": "analysis.optimize.running",
    "plot": "review.plots.choosing",
    "report": "review.report",
    "workbook": "review.workbook",
    "read_table": "tables.reading",
    "run": "engine.run",
    "viability": "analysis.viability",
    "sensitivity": "analysis.sensitivity.running",
    "solve": "analysis.solve",
    "study": "analysis.studies.running",
}

__all__ = ["LifecycleError", "LifecycleWarning"]
__all__.extend(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "units":
        return import_module("lifecycle.quantities").public_registry()
    if name not in _HOMES:
        raise AttributeError(f"module 'lifecycle' has no attribute {name!r}")
    return getattr(import_module(f"lifecycle.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "units"])
