"""An answer is worked out once, whoever asks for it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fertility_atlas.storage.cache import Cache

PATIENCE = 30  # seconds, after which a thread counts as stuck


def test_a_slow_answer_is_worked_out_once_and_holds_up_no_other():
    cache, begun, may_end, runs = Cache(), threading.Event(), threading.Event(), []

    def slow():
        runs.append("slow")
        begun.set()
        assert may_end.wait(PATIENCE)
        return 1

    with ThreadPoolExecutor(2) as pool:
        askers = [pool.submit(cache.recall, "kind", "slow", slow) for _ in range(2)]
        assert begun.wait(PATIENCE)
        assert cache.recall("kind", "quick", lambda: 2) == 2
        learner = Cache()
        learner.take_over(cache)
        assert learner.recall("kind", "slow", lambda: "its own") == "its own"
        may_end.set()
        assert [asker.result() for asker in askers] == [1, 1]
    assert runs == ["slow"]


def test_an_interrupted_answer_is_worked_out_again():
    def interrupted():
        raise KeyboardInterrupt

    cache = Cache()
    with pytest.raises(KeyboardInterrupt):
        cache.recall("kind", "key", interrupted)
    assert cache.recall("kind", "key", lambda: 3) == 3
