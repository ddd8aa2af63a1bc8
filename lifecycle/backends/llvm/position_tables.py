"""Tables of positions, clamped in advance and kept as whole numbers.

To clamp and convert a real takes some 20 cycles, and a processor may hold back every load until the addresses of the
stores before it are known. In a scan or a scatter, that wait would be most of the time.
"""

import numpy as np

from lifecycle.backends.lowering import loops as lp


def position_tables(loops: lp.Loops) -> dict[lp.Register, dict[int, lp.Buffer]]:
    """For each register that is read from a table and used as a position: a twin of the table, by the axis's size."""
    everything = loops.every_statement()
    tables = {
        s.value: s.cell.buffer for s in everything if isinstance(s, lp.Load) and s.cell.buffer.kind == "table"
    }
    cells = (s.cell for s in everything if isinstance(s, lp.Access))
    twins: dict[tuple[lp.Buffer, int], lp.Buffer] = {}
    found: dict[lp.Register, dict[int, lp.Buffer]] = {}
    for index in (index for cell in cells for index, _ in cell.strides):
        if isinstance(index, lp.Clamped) and index.value in tables:
            key = tables[index.value], index.size
            twins[key] = twins.get(key) or _twin(*key)
            found.setdefault(index.value, {})[index.size] = twins[key]
    return found


def _twin(table: lp.Buffer, size: int) -> lp.Buffer:
    """Its cells hold the bits of whole numbers."""
    assert table.values is not None
    positions = np.clip(np.nan_to_num(table.values), 0, size - 1).astype(np.int64)
    return lp.Buffer("table", table.size, False, values=positions.view(np.float64))
