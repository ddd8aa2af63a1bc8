"""What the page computes: the model's quantities, and why a run was flagged."""

from __future__ import annotations

from typing import Any

from lifecycle.backends.javascript import print_javascript
from lifecycle.backends.lowering.loops import statements
from lifecycle.backends.lowering.lower import lower
from lifecycle.compiler.program import Program
from lifecycle.errors import LifecycleError
from lifecycle.plan.rewrite import rewrite
from lifecycle.review.report.periods import Reading
from lifecycle.review.report.quantities import Quantity
from lifecycle.transforms.diagnose import first_cells

_MOST_BYTES = 1e9
_QUICK = 3e6  # statements that a browser runs between two frames
_FEW = 50  # replicates


def too_large(message: str) -> LifecycleError:
    return LifecycleError("E870", message, "Shorten the run with `--last` or `time=`, or use fewer labels.")


def kernels_of(
    program: Program, quantities: dict[str, Quantity], readings: list[Reading], replicates: int = 0
) -> tuple[str, dict[str, Any]]:
    """The script that defines `KERNELS`, and what the page must know to call them."""
    plan = program.plan
    results = {f"={name}": quantity.node for name, quantity in quantities.items()}
    results |= {f"=reading {number}": reading.position for number, reading in enumerate(readings)}
    main = lower(rewrite(plan, outputs=results), list(results), ())
    diagnosis = lower(*first_cells(plan), ())
    needed = 8 * sum(buffer.size for loops in (main, diagnosis) for buffer in loops.buffers)
    if needed > _MOST_BYTES:
        raise too_large(
            f"This model needs {needed / 1e9:.1f} GB to run, and a page may use {_MOST_BYTES / 1e9:g} GB."
        )
    printed = {"main": print_javascript(main), "diagnosis": print_javascript(diagnosis)}
    script = (
        "const KERNELS = {\n" + ",\n".join(f"{key}: {code}" for key, (code, _) in printed.items()) + "\n};"
    )
    work = sum(times for _, times in statements([*main.shared, *main.each]))
    return script, {"slow": work * max(replicates, 1) > _QUICK or replicates > _FEW} | {
        key: names for key, (_, names) in printed.items()
    }
