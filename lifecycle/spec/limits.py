"""How much a graph may hold."""

from lifecycle.errors import LifecycleError, Position

MOST_BYTES = 2 * 2**20
MOST_NODES = 100_000
DEEPEST_NESTING = 100
DEEPEST_REUSE = 20
MOST_CELLS = 10_000_000
MOST_STEPS = 1_000_000

_USE_FILES = "Move long tables to data files: `value: {file: ...}`."


def too_many_bytes(at: Position) -> LifecycleError:
    return LifecycleError("E102", "A graph file may hold 2 MB; this is larger.", _USE_FILES, at)


def too_many_nodes(at: Position) -> LifecycleError:
    message = f"The graph holds more than {MOST_NODES:,} values, once aliases and parts are expanded."
    return LifecycleError("E102", message, _USE_FILES, at)


def too_deep(at: Position) -> LifecycleError:
    message = f"This is nested more than {DEEPEST_NESTING} levels deep."
    return LifecycleError("E102", message, "Give some of the inner pieces names of their own.", at)
