"""What needs a real kernel. Each is slow to start, so the tests share their runs."""

import hashlib
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pytest
from click.testing import CliRunner
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

import ordalt as oa
from ordalt.cli import cli
from ordalt.reporting import catalog, execution, folders, pages, parameters
from tests import support

pytestmark = pytest.mark.slow
TRIAL = oa.Trial([2, 4, 6], [6, 4, 2])
FLAGS = ["-p", "arm", "arm", "-p", "outcome", "result", "-p", "treated_arm", "drug"]
MODULES = ("ordalt", "pyarrow", "ipykernel_launcher", "startup", "own/profile_default/startup/mine")


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def write_copy(path, data, first, last=()):
    """The analysis notebook, with a default changed, a parameter added, and cells of its own."""
    notebook = catalog.load("analyze_trial")
    cell = next(cell for cell in notebook.cells if catalog.tagged(cell, "parameters"))
    cell.source = cell.source.replace("data = None", f"data = {data!r}") + "\ncopies = 1"
    notebook.cells.insert(notebook.cells.index(cell) + 1, new_code_cell(first))
    notebook.cells += map(new_code_cell, last)
    write(path, nbformat.writes(notebook))


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    """Three sets through a user's copy, in a folder and a home that are full of their settings."""
    folder = tmp_path_factory.mktemp("batch")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        pages._exporter.cache_clear()  # it looks for templates only when it is made
        for module in MODULES:
            write(f"{module}.py", f"open('ran', 'a').write({module!r})")
        write("matplotlibrc", "obsolete.key: 1\naxes.formatter.use_mathtext: True")
        write("basic/index.html.j2", "Their own template")
        spec = {"argv": ["no-such-python"], "display_name": "stale", "language": "python"}
        write("kernels/python3/kernel.json", json.dumps(spec))
        patch.setenv("JUPYTER_PATH", str(folder))
        patch.setenv("IPYTHONDIR", str(folder / "own"))
        patch.setenv("PYTHONSTARTUP", str(folder / "startup.py"))

        data = folder / "secret study" / "trial.csv"
        write(data, "")
        content = support.write_patients(data, TRIAL).read_bytes()
        check_together = parameters.check_together

        def with_the_file_changing(name, settings):
            """It is saved just before the command reads it, and is still so for the kernel."""
            if settings["alternative"] == "less" and Path("{x}").exists():
                support.write_patients(data, oa.Trial([9, 9, 9], [1, 1, 1]))
            return check_together(name, settings)

        patch.setattr(parameters, "check_together", with_the_file_changing)
        # Seed 13 stands for a fault that no check foresaw.
        write_copy("my/final.ipynb", "trial.csv", "assert seed != 13", ["say('Mine' * copies)", ""])
        write("sets.yaml", "- {alpha: 7}\n- {seed: 13}\n- {name: ../<b>, alternative: less}")
        given = [*FLAGS, "-p", "data", str(data), "-p", "copies", "2", "-p", "confidence", "0.8"]
        result = CliRunner().invoke(
            cli,
            ["run", "my/final.ipynb", "-f", "sets.yaml", *given, "--out", "{x}"],
            catch_exceptions=False,
        )
    made = {path.name: path.read_text("utf-8", "replace") for path in (folder / "{x}").iterdir()}
    digest = hashlib.sha256(content).hexdigest()
    return SimpleNamespace(folder=folder, result=result, made=made, digest=digest)


@pytest.mark.floors
def test_a_report_comes_from_one_reading_and_nobodys_settings(batch):
    assert not (batch.folder / "ran").exists()
    assert (batch.folder / "secret study" / "trial.csv").read_text().count("drug") == 27
    assert batch.digest in batch.made["final-b.html"]
    assert "12 patients on “drug”" in batch.made["final-b.html"]
    assert (",False,24," in batch.made["results.csv"], "final-b.pdf" in batch.made) == (True, True)
    assert ",2,6,2" in batch.made["final-b-counts.csv"]
    assert 'data = \\"trial.csv\\"' in batch.made["final-b.ipynb"]
    top = batch.folder.anchor + batch.folder.parts[1] + os.sep
    for leak in ("secret study", f'"{top}', f" {top}", f">{top}", "obsolete.key", "Their own"):
        assert [name for name, text in batch.made.items() if leak in text] == []


def test_the_users_own_copy_is_what_runs(batch):
    assert all(part in batch.made["final-b.html"] for part in ("MineMine", "SHA-256"))
    support.write_patients("trial.csv", TRIAL)
    copy = batch.folder / "my" / "final.ipynb"
    result = CliRunner().invoke(cli, ["run", str(copy), *FLAGS, "--out", str(copy.parent)])
    assert parameters.settings(str(copy), {})["data"] == "trial.csv"
    assert "may have work" in result.stderr


def test_one_failure_does_not_lose_the_other_sets(batch):
    assert (batch.result.exit_code, "2 of 3 sets failed" in batch.result.stderr) == (1, True)
    place = "cell 3, line 1 (`assert seed != 13`)"
    assert f"Set 2: final failed in {place}: AssertionError\n" in batch.result.stderr
    assert sorted(name for name in batch.made if ".html" in name) == ["final-b.html", "index.html"]
    index = batch.made["index.html"]
    assert (index.count("Failed:"), index.count("<a href"), "../&lt;b&gt;" in index) == (2, 3, True)
    text = support.output_text(nbformat.reads(batch.made["final-b.ipynb"], as_version=4))
    assert "treatment worse" in text
    assert "80% CI" in text


def test_a_stale_kernelspec_does_not_win(batch):
    assert "final-b.html" in batch.made
    assert batch.result.stderr.splitlines()[-2] == "Running final"  # piped, in place of a bar


def test_a_kernel_that_is_interrupted_as_it_starts_is_stopped(monkeypatch):
    started = []

    def interrupt(client):
        started.append((client.km.provisioner.process, Path(client.km.connection_file)))
        raise KeyboardInterrupt

    monkeypatch.setattr(NotebookClient, "start_new_kernel_client", interrupt)
    with pytest.raises(KeyboardInterrupt):
        execution.execute("plan_trial", {}, progress=False)
    ((process, connection_file),) = started
    assert (process.poll() is None, connection_file.exists()) == (False, False)


STUBBORN = """
import os, pathlib, signal, time

def carry_on(*_):
    time.sleep(1)
    pathlib.Path("still here").touch()

signal.signal(signal.SIGINT, carry_on)
for stream in (1, 2):
    os.write(stream, b"Traceback of the kernel's own")
pathlib.Path("pid").write_text(f"{os.getpid()} {data}")
pathlib.Path("busy").touch()
time.sleep(100)
"""


@pytest.fixture(scope="module", params=["SIGINT", "SIGTERM", "SIGHUP"])
def interrupted(request, tmp_path_factory):
    """The command, stopped in the middle of a cell that would carry on."""
    if sys.platform == "win32":
        pytest.skip("Windows lacks these signals")
    folder, how = tmp_path_factory.mktemp("interrupted"), getattr(signal, request.param)
    support.write_patients(folder / "trial.csv", TRIAL)
    write_copy(folder / "busy.ipynb", "trial.csv", STUBBORN)
    for name in ("out", "temporary"):
        (folder / name).mkdir()
    folders.save(folder / "out", {"busy.html": b"earlier"})
    earlier = (folder / "out" / "busy.html").read_bytes()
    command = [
        Path(sys.executable).with_name("ordalt"),
        "run",
        "busy.ipynb",
        *FLAGS,
        "--out",
        "out",
    ]
    # A test run started in the background ignores some signals, and its children would too.
    inherited = signal.signal(how, signal.default_int_handler)
    process = subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder / "temporary")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    signal.signal(how, inherited)
    with process:
        deadline = time.monotonic() + 300
        while process.poll() is None and time.monotonic() < deadline:
            if (folder / "busy").exists():
                break
            time.sleep(0.1)
        process.send_signal(how)
        if how == signal.SIGHUP:  # which comes from the terminal, and again from its shell
            time.sleep(0.005)
            process.send_signal(how)
        printed = process.communicate(timeout=120)[0]
    pid, copy = (folder / "pid").read_text().split(" ", 1)
    assert Path(copy).is_relative_to(folder / "temporary")
    return SimpleNamespace(
        folder=folder, status=process.returncode, printed=printed, pid=int(pid), earlier=earlier
    )


def test_an_interrupted_run_leaves_the_earlier_report_and_no_copy_of_the_data(interrupted):
    assert interrupted.status != 0
    kept = {path.name: path.read_bytes() for path in (interrupted.folder / "out").iterdir()}
    assert kept == {"busy.html": interrupted.earlier}
    assert os.listdir(interrupted.folder / "temporary") == []


def test_a_kernel_stopped_in_the_middle_of_a_cell_prints_nothing(interrupted):
    printed = re.sub("Still .*", "", interrupted.printed.partition("Running busy\n")[2])
    assert printed.split() == ["Aborted!"]
    assert not (interrupted.folder / "still here").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(interrupted.pid, 0)
