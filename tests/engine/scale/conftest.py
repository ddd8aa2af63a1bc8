import pytest

from lifecycle.engine.prepare import Prepared
from lifecycle.engine.scale import chunks


@pytest.fixture(autouse=True)
def small_chunks(request, monkeypatch):
    """Up to 22 scenarios of the pond, so that its sweep has four chunks, the last one short."""
    if "usual_chunks" not in request.fixturenames:
        monkeypatch.setattr(chunks, "_USUAL_BYTES", 22 * 89)
        monkeypatch.setattr(chunks, "_SMALLEST_SHARE", 1)


@pytest.fixture
def usual_chunks():
    pass


@pytest.fixture
def store(tmp_path):
    return tmp_path / "sweep.zarr"


@pytest.fixture
def computed(monkeypatch):
    """The number of scenarios in each call that this process has run."""
    counts, call = [], Prepared.__call__

    def counting(*arguments, **keywords):
        batch = call(*arguments, **keywords)
        counts.append(len(batch.status))
        return batch

    monkeypatch.setattr(Prepared, "__call__", counting)
    return counts
