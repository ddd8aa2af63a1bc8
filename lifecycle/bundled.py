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

# `bundled:data/x.csv` names one of these files, wherever the package is installed.
PREFIX = "bundled:"


def path_of(text: str) -> Path:
    return _ROOT / text.removeprefix(PREFIX)


def name_of(path: Path) -> str | None:
    """What `path_of` reads as `path`, if that is a bundled graph or data file."""
    is_ours = path.is_relative_to(GRAPHS) or path.is_relative_to(DATA)
    return PREFIX + path.relative_to(_ROOT).as_posix() if is_ours else None


def model_names() -> list[str]:
    return sorted(path.stem for path in GRAPHS.glob("*.yaml"))
