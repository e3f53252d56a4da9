"""The course and the study need neither the trial toolkit nor the classroom."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from ordalt.reporting import catalog
from tests.support import ROOT

pytestmark = pytest.mark.slow
# The paper's own figure is drawn by another test.
QUICK = {"04_simulation": ["-p", "sizes", "40", "-p", "lambdas", "0,1", "-p", "draws", "1000"]}
QUICK["power_study"] = ["-p", "control", "5,3,2", "-p", "treated", "1,2,7", "-p", "sizes", "20"]


@pytest.fixture(scope="module")
def ordalt(tmp_path_factory):
    """The command, from a copy of the package without those two folders."""
    copy = tmp_path_factory.mktemp("small")
    for name in ("ordalt", "notebooks"):
        shutil.copytree(ROOT / name, copy / name)
    for name in ("toolkit", "classroom"):
        shutil.rmtree(copy / "ordalt" / name)

    def run(*arguments):
        command = [sys.executable, "-c", "from ordalt.cli import main; main()", *arguments]
        environment = os.environ | {"PYTHONPATH": str(copy)}
        return subprocess.run(
            command, cwd=copy, env=environment, capture_output=True, text=True, timeout=600
        )

    return run


@pytest.mark.parametrize("name", [*catalog.CHAPTERS[:4], "power_study"])
def test_it_runs_without_them(ordalt, name, tmp_path):
    done = ordalt("run", name, *QUICK.get(name, []), "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / f"{name}.html").exists()


def test_the_kernel_too_has_only_the_copy(ordalt, tmp_path):
    nbformat.write(
        new_notebook(cells=[new_code_cell("import ordalt.toolkit")]), tmp_path / "a.ipynb"
    )
    done = ordalt("run", tmp_path / "a.ipynb", "--out", tmp_path / "out")
    assert "No module named 'ordalt.toolkit'" in done.stderr
