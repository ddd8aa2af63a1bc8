import threading
import weakref

import numpy as np

from lifecycle.engine import thread_pool


def test_a_thread_keeps_nothing_of_its_work_and_ends_when_idle(monkeypatch):
    monkeypatch.setattr(thread_pool, "_idle", [])
    threads, array = [], np.ones(3)
    held = weakref.ref(array)
    for linger in (60, 0.01):
        monkeypatch.setattr(thread_pool, "_LINGER_SECONDS", linger)
        assert thread_pool.start(lambda array=array: threads.append(threading.current_thread())).wait(60)
    del array
    assert held() is None
    threads[-1].join(60)
    assert not threads[-1].is_alive() and not thread_pool._idle


def test_work_that_arrives_as_a_thread_gives_up_is_still_done(monkeypatch):
    monkeypatch.setattr(thread_pool, "_LINGER_SECONDS", 0)
    done = []
    for number in range(500):
        assert thread_pool.start(lambda number=number: done.append(number)).wait(60)
    assert done == list(range(500))


def test_waiting_threads_take_later_work():
    threads = set()
    for _ in range(20):
        assert thread_pool.start(lambda: threads.add(threading.current_thread())).wait(60)
    assert len(threads) < 20 and threading.current_thread() not in threads
