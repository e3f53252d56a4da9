"""What users stored with any release still opens. Never edit these files.

Reports 1 to 5 are from commits 37b7060, 4752320, 59f6e45, 4fa47de and f6b2c5f.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from ordalt.reporting import folders, parameters, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests.support import ROOT

HERE = Path(__file__).parent
SEALED = (3, 4, 5)


def unpacked(release, folder):
    """A release's report folder; the first lacks its page's 2 MB typesetter."""
    shutil.unpack_archive(HERE / f"report{release}.zip", folder)
    return folder / "analyze_trial.ipynb"


@pytest.fixture(params=SEALED)
def report(request, tmp_path):
    return unpacked(request.param, tmp_path)


@pytest.mark.parametrize("release", [1, 2, *SEALED])
def test_a_report_gives_back_its_parameters(release, tmp_path):
    settings = parameters.settings(str(unpacked(release, tmp_path)), {})
    assert (settings["data"], settings["alpha"]) == ("arthritis.csv", 0.01)


def test_the_first_digest_of_a_notebook_still_holds(tmp_path):
    assert not folders.was_edited(unpacked(2, tmp_path))


@pytest.mark.parametrize("release", [1, 2])
def test_a_report_without_a_seal_is_never_overwritten(release, tmp_path):
    unpacked(release, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="choose another folder"):
        runs.run_one("analyze_trial", {}, tmp_path, print)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_unchanged_report_may_be_replaced(report):
    assert not any(map(folders.was_edited, report.parent.iterdir()))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("## The data", "## My data"),
        ("alpha = 0.01", "alpha = 0.02"),
        ("iVBORw0KGgo", "iVBORw0KGgp"),
    ],
)
def test_a_changed_report_may_not(report, before, after):
    report.write_text(report.read_text("utf-8").replace(before, after, 1), "utf-8")
    with pytest.raises(ValueError, match="may have work in it"):
        folders.prepare(report.parent, [report.stem])


@pytest.mark.slow
def test_a_released_report_can_be_run_again(report, monkeypatch):
    monkeypatch.chdir(ROOT / "docs" / "examples")
    told = []
    page = runs.run_one(str(report), {}, report.parent, told.append).read_text("utf-8")
    assert [line.partition(" (")[0] for line in told] == [
        "Read 41 patients in 'drug' and 43 in 'placebo'"
    ]
    assert "At α = 0.01 it rejects" in page
    assert "41 patients on “drug”" in page


@pytest.mark.slow
def test_a_released_batch_of_studies_runs_again_as_does_its_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive(HERE / "studies4.zip", tmp_path)
    before = {
        name: pd.read_csv(tmp_path / name) for name in ("results.csv", "power_study-small.csv")
    }
    copied = shutil.copy(tmp_path / "power_study-small.ipynb", tmp_path / "mine.ipynb")
    given = {"control": "5,5", "statistics": "cut:1", "lambdas": "0", "sizes": "20"}
    sets = [each | given for each in read_parameter_file(tmp_path / "sets.yaml")]
    for name, stem in (("power_study", "power_study"), (str(copied), "mine")):
        assert not any(entry.failed for entry in runs.run_many(name, sets, tmp_path, print))
        for file, old in before.items():
            new = pd.read_csv(tmp_path / file.replace("power_study", stem))
            pd.testing.assert_frame_equal(new[old.columns], old)


@pytest.mark.parametrize(
    ("file", "name"), [("scenarios", "plan_trial"), ("students", "03_alternatives")]
)
def test_released_parameter_files(file, name):
    for each in read_parameter_file(HERE / "parameters" / f"{file}.yaml"):
        each.pop("name")
        assert parameters.settings(name, each)["control"] == list(map(float, each["control"]))


def test_the_released_roster():
    sets = read_parameter_file(HERE / "parameters" / "roster.yaml")
    names = [parameters.settings("problem_set", each)["student"] for each in sets]
    assert names == ["Student 1", "Student 2"]
