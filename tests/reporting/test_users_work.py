"""Nothing of the user's is lost, nothing of theirs leaks in, and nothing leaks out."""

import csv
import errno
import io
import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import nbformat
import papermill
import pytest
from click.testing import CliRunner
from nbclient.exceptions import CellTimeoutError

import ordalt as oa
from ordalt import cli
from ordalt.reporting import catalog, folders, parameters, pulse, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests import support

COLUMNS = {"arm": "arm", "outcome": "result", "treated_arm": "drug"}
FLAGS = [word for pair in COLUMNS.items() for word in ("-p", *pair)]
TRIAL = oa.Trial([2, 4, 6], [6, 4, 2])


def invoke(*arguments):
    return CliRunner().invoke(cli.cli, list(map(str, arguments)), catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def no_kernel(monkeypatch):
    """Gives the committed outputs in place of a run."""
    monkeypatch.setattr(runs, "execute", lambda name, *_, **__: catalog.load(name))


@pytest.mark.usefixtures("no_kernel")
def test_homework_with_an_exported_page_beside_it_is_kept():
    invoke("course", "hw", "--student")
    Path("hw/03_alternatives.html").write_text("<html>exported by the student</html>")
    before = contents("hw")
    assert "may have work in it" in invoke("run", "03_alternatives", "--out", "hw").stderr
    assert contents("hw") == before


@pytest.mark.usefixtures("no_kernel")
def test_a_report_is_replaced_until_it_is_edited():
    assert [invoke("run", "plan_trial", "--out", "out").exit_code for _ in range(2)] == [0, 0]
    notebook = nbformat.read("out/plan_trial.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_markdown_cell("My own remarks."))
    nbformat.write(notebook, "out/plan_trial.ipynb")
    assert "may have work in it" in invoke("run", "plan_trial", "--out", "out").stderr
    Path("index.html").write_text("My home page")
    assert "index.html is not as a report left it" in invoke("reproduce", "--out", ".").stderr


def analyze(data="trial.csv"):
    return ("run", "analyze_trial", "-p", "data", data, *FLAGS, "--out", "out")


@pytest.mark.parametrize("name", ["analyze_trial.html", "analyze_trial-counts.csv"])
def test_the_users_own_page_or_table_is_kept(name, monkeypatch):
    monkeypatch.setattr(runs, "execute", lambda *_, **__: pytest.fail("refused too late"))
    support.write_patients("trial.csv", TRIAL)
    Path("out").mkdir()
    Path("out", name).write_text("stratum,outcome,treated,control\nmine")
    assert f"{name} is not as a report left it" in invoke(*analyze()).stderr
    assert contents("out") == {name: b"stratum,outcome,treated,control\nmine"}


@pytest.mark.usefixtures("no_kernel")
@pytest.mark.parametrize("name", ["analyze_trial.html", "analyze_trial-counts.csv"])
def test_our_page_and_table_are_replaced_until_they_are_edited(name):
    for trial in (oa.Trial([9, 9, 9], [1, 1, 1]), TRIAL):
        support.write_patients("trial.csv", trial)
        assert invoke(*analyze()).exit_code == 0
    assert b",2,6,2" in contents("out")["analyze_trial-counts.csv"]
    with Path("out", name).open("a") as file:
        file.write("My own remarks.")
    before = contents("out")
    assert f"{name} is not as a report left it" in invoke(*analyze()).stderr
    assert contents("out") == before


def test_reproduce_replaces_only_its_own_figures(monkeypatch):
    def execute(name, _settings, cwd):
        for kind in ("csv", "pdf", "png"):
            (cwd / f"figure1.{kind}").write_bytes(os.urandom(8))
        return nbformat.v4.new_notebook()

    monkeypatch.setattr(runs, "execute", execute)
    assert [invoke("reproduce", "--out", "out").exit_code for _ in range(2)] == [0, 0]
    Path("out/figure1.png").write_bytes(b"mine")
    assert "figure1.png is not as a report left it" in invoke("reproduce", "--out", "out").stderr


@pytest.mark.skipif(sys.platform == "win32", reason="there the second run is refused")
def test_a_second_run_into_one_folder_waits_for_the_first(monkeypatch):
    waiting, seen, others = threading.Event(), [], []

    def run(seed, tell):
        runs.run_many("analyze_trial", [{"seed": seed}] * 2, Path("out"), tell)

    def execute(name, given, **_):
        if not others:
            others.append(pool.submit(run, 2, lambda line: waiting.set()))
            assert waiting.wait(60)
        seen.append(given["seed"])
        return catalog.load(name)

    monkeypatch.setattr(runs, "execute", execute)
    with ThreadPoolExecutor() as pool:
        run(1, print)
    others[0].result()
    assert seen == [1, 1, 2, 2]
    assert (len(contents("out")), contents("out")["index.html"].count(b"seed = 2")) == (8, 2)


@pytest.mark.slow
def test_a_users_function_reaches_the_kernel_and_its_folder_no_output():
    Path("secret").mkdir()
    Path("secret/own.py").write_text(
        "import functools\n@functools.cache\ndef last(): return -1\n"
        "def top(t, c): return t[:, last()] / t.sum(axis=1) - c[:, last()] / c.sum(axis=1)\n"
    )
    given = {"data": str(support.write_patients("trial.csv", TRIAL)), **COLUMNS}
    given["statistic"] = f"{Path('secret/own.py').resolve()}:top"
    assert not runs.run_many("analyze_trial", [given], Path("out"), print)[0].failed
    (row,) = csv.DictReader(Path("out/results.csv").read_text("utf-8-sig").splitlines())
    expected = oa.randomization_test(TRIAL, statistic="cut:2").pvalue
    assert (float(row["pvalue"]), row["statistic"]) == (pytest.approx(expected), "own.py:top")
    assert [name for name, content in contents("out").items() if b"secret" in content] == []


def test_a_notebook_saved_during_the_run_is_kept(monkeypatch):
    def execute(name, *_, **__):
        Path("out/plan_trial.ipynb").write_text("{}")
        return catalog.load(name)

    monkeypatch.setattr(runs, "execute", execute)
    assert invoke("run", "plan_trial", "--out", "out").exit_code == 1
    assert contents("out") == {"plan_trial.ipynb": b"{}"}


def test_a_file_that_cannot_be_replaced_leaves_all_as_they_were(monkeypatch):
    folders.publish(Path(), {"a.html": b"old", "c.csv": b"old"})
    replace = os.replace

    def locked(source, target):
        if Path(target).suffix == ".csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(ValueError, match=r"c\.csv: Permission denied\. Close it"):
        folders.publish(Path(), {"a.html": b"new", "b.ipynb": b"new", "c.csv": b"new"})
    assert contents(".") == {"a.html": b"old", "c.csv": b"old"}


def test_a_full_disk_leaves_no_half_chapter(monkeypatch):
    write = Path.write_bytes

    def cramped(path, content):
        write(path, content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", cramped)
    assert "01_introduction.ipynb: No space left" in invoke("course", "class").stderr
    assert contents("class") == {}


def test_a_file_that_is_no_notebook_is_named():
    Path("notes.ipynb").write_text("[1]")
    assert "not a Jupyter notebook" in invoke("run", "notes.ipynb", "--out", "out").stderr


@pytest.mark.usefixtures("no_kernel")
def test_an_index_repeats_no_error_and_keeps_names_in_any_script():
    Path("ids.csv").write_text("who,arm,result\nP-101,drug,1\nP-102,placebo,2\n")
    wrong = {"data": str(Path("ids.csv").resolve()), **COLUMNS, "arm": "who"}
    sets = [wrong, {"name": "Åsa Ölund"}, {"name": "試験 1"}, {"name": "परीक्षण"}]
    Path("sets.yaml").write_text(json.dumps(sets, ensure_ascii=False), "utf-8")
    assert "P-101" in invoke("run", "analyze_trial", "-f", "sets.yaml", "--out", "out").stderr
    index = Path("out/index.html").read_text("utf-8")
    assert ("Failed" in index, "P-101" in index, "ids.csv" in index) == (True, False, False)
    stems = {path.stem.removeprefix("analyze_trial-") for path in Path("out").glob("*.ipynb")}
    assert stems == {"Åsa-Ölund", "試験-1", "परीक्षण"}


def test_yaml_merges_and_nulls_work_and_a_repeated_key_does_not():
    path = Path("p.yaml")
    path.write_text("- &a {alpha: 0.1, seed: 3, sheet: 'null'}\n- {<<: *a, seed: ~, count: null}")
    second = parameters.settings("analyze_trial", read_parameter_file(path)[1])
    assert [second[name] for name in ("alpha", "seed", "sheet", "count")] == [0.1, 0, "null", None]
    path.write_text("where: {visit: [1, 2], flag: }\nstrata: [site, stage]")
    settings = parameters.settings("analyze_trial", read_parameter_file(path))
    assert (settings["where"], settings["strata"]) == (
        ["visit=1", "visit=2", "flag="],
        ["site", "stage"],
    )
    path.write_text("alpha: 0.1\nseed: 1\nalpha: 0.2")
    with pytest.raises(ValueError, match="'alpha' is given twice, again on line 3"):
        read_parameter_file(path)


def test_yaml_in_a_legacy_code_page_is_told_to_change_its_encoding():
    path = Path("p.yaml")
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text("title: Étude", encoding)
        assert read_parameter_file(path) == {"title": "Étude"}
    path.write_text("title: Étude", "cp1252")
    with pytest.raises(ValueError, match="not UTF-8 text; save it"):
        read_parameter_file(path)


def test_a_quoted_tilde_means_home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    invoke("course", "~/c")
    assert (os.listdir(), len(os.listdir("home/c"))) == (["home"], 5)


def test_slow_output_is_not_called_a_slow_cell(monkeypatch):
    def late(*_, **__):
        raise CellTimeoutError("Timeout waiting for IOPub output")

    monkeypatch.setattr(papermill, "execute_notebook", late)
    assert "did not arrive" in invoke("run", "plan_trial", "--out", "out").stderr


@pytest.mark.slow
def test_a_kernel_that_dies_at_its_start_ends_no_batch():
    Path("broken").mkdir()
    Path("broken/ipykernel_launcher.py").write_text("raise ImportError('broken')")
    Path("sets.yaml").write_text("- {seed: 1}\n- {seed: 2}")
    path = os.pathsep.join(filter(None, ["broken", os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": path}
    result = support.ordalt_command(
        "run", "plan_trial", "-f", "sets.yaml", "--out", "out", env=environment
    )
    assert (result.stderr.count("did not start"), "Traceback" in result.stderr) == (2, False)
    assert sorted(os.listdir("out")) == ["index.html", "results.csv"]


def test_a_windows_code_page_cannot_crash_the_output():
    result = support.ordalt_command(
        "course", "λ", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="cp1252"
    )
    assert (result.returncode, result.stderr, result.stdout.count("Wrote")) == (0, "", 5)


def test_a_silent_command_says_how_far_it_is_and_a_talking_one_is_left_alone(monkeypatch):
    heard, beats = threading.Event(), []

    class Stream(io.StringIO):
        def write(self, text):
            if text.startswith("Still"):
                beats.append((text, clock.now))
                heard.set()

    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(pulse, "time", clock)
    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setitem(pulse.now, "doing", "at cell 3 of 9")
    with pulse.never_silent():
        clock.now = 5
        print("A stage has begun", file=sys.stderr)
        clock.now = 12
        assert not heard.wait(1.2)
        clock.now = 14
        assert heard.wait(60)
    assert beats == [("Still at cell 3 of 9, after 14 s", 14)]


def test_windows_arguments_are_not_expanded(monkeypatch):
    given = {}
    monkeypatch.setattr(cli, "cli", lambda **options: given.update(options))
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    cli.main()
    assert given == {"windows_expand_args": False}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lacks these signals")
def test_a_run_under_nohup_outlives_its_terminal(monkeypatch):
    handlers = {signal.SIGHUP: signal.SIG_IGN}
    monkeypatch.setattr(cli, "cli", lambda **_: None)
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(signal, "getsignal", handlers.get)
    cli.main()
    assert (handlers[signal.SIGHUP], callable(handlers[signal.SIGTERM])) == (signal.SIG_IGN, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs make and a shell")
def test_an_old_python_leaves_no_environment_behind():
    for file in ("Makefile", "pyproject.toml"):
        Path(file).write_bytes((support.ROOT / file).read_bytes())
    Path("old").write_text('#!/bin/sh\n[ "$1" = -c ] && exit 1\nmkdir .venv\n')
    Path("old").chmod(0o755)
    done = subprocess.run(["make", "PYTHON=./old"], capture_output=True, text=True, timeout=60)
    assert ("needs Python 3.11" in done.stdout, Path(".venv").exists()) == (True, False)
