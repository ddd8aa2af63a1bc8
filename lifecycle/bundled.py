"""Where the bundled graphs, units and data are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries these folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "graphs").is_dir() else _PACKAGE.parent

GRAPHS = _ROOT / "graphs"
PARTS = GRAPHS / "parts"
TEMPLATES = GRAPHS / "templates"
LIBRARY = GRAPHS / "library"
UNITS = _ROOT / "units"
DATA = _ROOT / "data"
EXPLANATIONS = _PACKAGE / "explanations"
SCHEMA = _PACKAGE / "graph.schema.json"


def model_names() -> list[str]:
    return sorted(path.stem for path in GRAPHS.glob("*.yaml"))
