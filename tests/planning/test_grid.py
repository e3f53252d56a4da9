import re
import subprocess
import sys
import time
from functools import partial

import joblib
import pandas as pd
import pytest
from tqdm import tqdm

import ordalt as oa
from ordalt.planning import progress


def grid(**options):
    cases = {"binary": oa.paper.CASES[1], "three levels": oa.paper.CASES[3]}
    shared = {"lam": [0, "1/2"], "treated_share": "1/3", "draws": 3000, "rng": 7, **options}
    shared["statistic"] = {
        "U": "mann-whitney",
        "cut": "cut:1",
        "own": lambda t, c: 2 * t[:, 0] - c[:, 0],
    }
    parts = [oa.power_grid(cases, [30, 45], method=m, **shared) for m in ("exact", "monte-carlo")]
    return pd.concat(parts)


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers():
    pd.testing.assert_frame_equal(grid(n_jobs=2), grid(), check_exact=True)


@pytest.mark.slow
def test_the_same_call_runs_on_a_dask_cluster():
    from distributed import Client, LocalCluster, get_task_stream

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        Client(cluster),
        get_task_stream() as stream,
        joblib.parallel_config(backend="dask"),
    ):
        on_cluster = grid(n_jobs=-1)
    assert stream.data
    pd.testing.assert_frame_equal(on_cluster, grid(), check_exact=True)


def test_the_bar_appears_only_on_long_work_that_someone_watches(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    oa.power_grid(oa.paper.CASES[1], 20, 0)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "tqdm", lambda **options: partial(tqdm, **options)(delay=0))
    oa.power_grid(oa.paper.CASES[1], 20, 0, progress=False)
    assert capsys.readouterr().err == ""
    oa.power_grid(oa.paper.CASES[1], 20, 0)
    assert "Power grid" in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: False)
    monkeypatch.setattr(progress, "tqdm", tqdm)
    oa.power_grid(oa.paper.CASES[1], 20, 0)
    assert capsys.readouterr().err == ""


def test_in_a_pipe_a_long_wait_gives_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0.01)
    monkeypatch.setattr(progress, "_LINE_DELAY", 0.01)
    with progress.progress_bar("Waiting", 3, show=True, unit="parts") as bar:
        bar.update()
        for _ in range(1000):
            if "1 of 3" in (said := capsys.readouterr().err):
                break
            time.sleep(0.01)
    assert re.fullmatch(r"(Waiting: [01] of 3 parts done, after \d+ s\n)+", said)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(({}, 20), "empty"), ((oa.paper.CASES, []), "empty"), (([3], 20), "Marginals")],
)
def test_bad_grids(arguments, message):
    with pytest.raises(ValueError, match=message):
        oa.power_grid(*arguments)


def test_importing_the_package_loads_no_drawing_or_notebook_code():
    code = "import sys, ordalt; print({'matplotlib', 'ipywidgets', 'papermill'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_an_ordinary_analysis_does_not_load_scipys_statistics():
    code = "import sys, ordalt as oa; oa.analyze(oa.trials.ARTHRITIS_BY_SEX).to_dict()\n"
    code += "print({'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
