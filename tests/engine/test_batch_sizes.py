"""How a sweep is shared among threads."""

import pytest

from lifecycle.engine.batches import batch_size, result_array


@pytest.mark.parametrize(
    ("count", "most", "threads", "size"),
    [(250_000, 2**18, 1, 250_000), (250_000, 2**18, 2, 125_008), (1000, 2**18, 2, 2**15), (1000, 8, 4, 8)],
)
def test_threads_get_equal_shares_of_work_that_is_worth_sharing(count, most, threads, size):
    assert batch_size(count, most, threads) == size


@pytest.mark.parametrize("threads", [1, 3])
def test_a_large_result_starts_on_a_cache_line(threads):
    array = result_array((24, 100_001), threads)
    assert (array.shape, array.ctypes.data % 64, array.flags.c_contiguous) == ((24, 100_001), 0, True)
