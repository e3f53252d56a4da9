"""A worker never runs another version of the caller's function, and never leaves it unanswered."""

import importlib
import os
import sys
import threading
from pathlib import Path

import joblib
import pandas as pd
import pytest

import ordalt as oa
from ordalt.inference.choosing import choose_statistic
from ordalt.planning.workers import Task, can_be_sent, outcomes

STRONG = oa.Marginals([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])
SOURCES = {
    "plain": "import numpy as np\nW = np.arange(3)\ndef f(t, c): return np.dot(t - c, W)",
    "library": "from scipy.special import comb\ndef g(x): return comb(x, 2)\nf = lambda t, c: g(t)",
    "module": "import weights\ndef f(t, c): return (t - c) @ weights.WEIGHTS",
    "imported": "from weights import f",
    "late import": "def f(t, c):\n    import weights\n    return weights.f(t, c)",
    "cached": "import functools\n@functools.cache\ndef w(): return 1\ndef f(t, c): return w()",
    "lock": "import threading\nL = threading.Lock()\ndef f(t, c): return L",
    "file": "import numpy as np\ndef f(t, c): return (t - c) @ np.loadtxt('weights.txt')",
}


@pytest.fixture
def weights(tmp_path, monkeypatch):
    """A user's module, whose folder joins the path late."""
    text = "WEIGHTS = [0, 1, 1]\ndef f(t, c): return (t - c) @ WEIGHTS\n"
    (tmp_path / "weights.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield importlib.import_module("weights")
    del sys.modules["weights"]


@pytest.mark.parametrize("name", SOURCES)
def test_only_a_function_that_stands_alone_is_sent(name, weights):
    Path("own.py").write_text(SOURCES[name])
    statistic = choose_statistic("own.py:f", None, STRONG.labels, "two-sided")
    assert can_be_sent(statistic) == (name in ("plain", "library"))


@pytest.mark.parametrize("name", ["mann-whitney", "cut:1", "studentized", "best-cut"])
def test_our_own_statistics_are_sent(name):
    assert can_be_sent(choose_statistic(name, None, STRONG.labels, "two-sided"))


@pytest.mark.slow
def test_a_study_sees_a_module_as_the_caller_has_changed_it(weights):
    for scores, cut in (([0, 1, 1], "cut:1"), ([0, 0, 1], "cut:2")):
        weights.WEIGHTS = scores
        found = oa.study(STRONG, [weights.f, cut], n=20, sizes=20, n_jobs=2, progress=False)
        own, ours = found.to_frame()["power_at_n"]
        assert own == pytest.approx(ours)


@pytest.mark.slow
def test_a_function_that_cannot_be_pickled_is_answered_on_any_backend():
    from dask.distributed import Client

    lock = threading.Lock()

    def top(treated, control):
        with lock:
            return treated[:, -1] - control[:, -1]

    def grid(n_jobs):
        return oa.power_grid(STRONG, [20, 30], 0, statistic=[top, "cut:1"], n_jobs=n_jobs)

    pd.testing.assert_frame_equal(grid(2), grid(1))
    cluster = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with Client(**cluster), joblib.parallel_config("dask"):
        pd.testing.assert_frame_equal(grid(-1), grid(1))


@pytest.mark.slow
def test_what_a_dead_worker_leaves_is_done_here():
    caller = os.getpid()
    tasks = {
        k: Task(lambda k=k: k if os.getpid() == caller else os._exit(1), None) for k in (0, 1, 2)
    }
    assert dict(outcomes(tasks, 2)) == {0: 0, 1: 1, 2: 2}
