"""What commits 37b7060, 4752320, 59f6e45 and 4fa47de (releases 1 to 4) offered works.

Never edit their files.
"""

import copy
import json
import math
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ordalt as oa
from ordalt.common.showing import plain
from ordalt.display import check, describe
from ordalt.reporting import catalog, folders, parameters, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests.release import interface
from tests.support import ROOT, write_patients

HERE = Path(__file__).parent
RELEASES = {n: json.loads((HERE / f"release{n}.json").read_text("utf-8")) for n in (1, 2, 3, 4)}
FOUND = {}
ANSWERS = {
    "1.1": 0.5,
    "1.2": [0.20, 0.20, 0.34, 0.36, 0.43],
    "1.3": 1.965,
    "1.4": [0.26, 0.09],
    "2.1": 10,
    "2.2": 0.1286,
    "2.3": 10,
    "2.4": 0.2,
    "3.1": 0.4,
    "3.2": [[0.2, 0, 0], [0, 0.3, 0], [0.2, 0.1, 0.2]],
    "3.3": 0.5,
    "3.4": 6,
    "4.1": 90_000,
    "4.2": 0.76,
    "4.3": 5.06e-5,
    "4.4": lambda treated, control: treated[:, -1] - control[:, -1],
    "5.1": 41.14,
    "5.2": [[0.1, 0.1, 0], [0, 0.1, 0], [0, 0.2, 0.5]],
    "5.3": 0.03125,
    "5.4": [[0, 0.3, 0], [0, 0, 0.3], [0.4, 0, 0]],
}


def each_of(part):
    pairs = [(release, name) for release, pinned in RELEASES.items() for name in pinned[part]]
    return pytest.mark.parametrize(("release", "name"), pairs)


def accepts_old_calls(old, new):
    """Positions keep their order, defaults stay, and whatever was added is optional."""
    if old is None or new is None:
        return old == new
    positional = [each for each in old if each[0] != "*"]
    kept = [each if each in old else each.split("=")[0] for each in new]  # a default may be added
    return (
        kept[: len(positional)] == positional
        and set(old) <= set(kept)
        and all("=" in each for each in new if each not in old)
    )


@pytest.mark.parametrize(
    "new", [["b=1", "a", "*c=2"], ["a", "b=2", "*c=2"], ["a", "b=1"], ["a", "b=1", "*c=2", "*d"]]
)
def test_the_comparison_notices_a_break(new):
    old = ["a", "b=1", "*c=2"]
    assert accepts_old_calls(old, ["a=0", "b=1", "*c=2", "*d=None"])
    assert not accepts_old_calls(old, new)


def test_python_names_and_arguments():
    now = interface.python_names()
    for pinned in RELEASES.values():
        assert set(pinned["python"]) <= set(now)
        assert [
            n for n, old in pinned["python"].items() if not accepts_old_calls(old, now[n])
        ] == []


def test_the_papers_lambdas_keep_their_first_name():
    assert oa.paper.PAPER_LAMBDAS == (0, 0.25, 0.5, 0.75, 1)


@each_of("flags")
def test_flags(release, name):
    old, now = RELEASES[release]["flags"][name], interface.flags()[name]
    assert {flag: now[flag][0] for flag in old} == {flag: old[flag][0] for flag in old}
    required = [{flag for flag, (_, needed) in each.items() if needed} for each in (now, old)]
    assert required[0] <= required[1]  # what was required may become optional


def assert_simulation_holds(old, new, where):
    """A simulated size may move by a step, and its power within its error. Gives what is left."""
    if not where.startswith("plan by simulation") or "power" not in old:
        return old
    sizes = {"n", "n_treated", "n_enrolled", "checked_to", "first_crossing"} & set(old)
    # The step is 4. The comonotone power is 0.904 at both 280 and 284, by 1.5 million draws.
    # That is a close call at each, so the seed decides between sizes from 280 to 288.
    most = 8 if old["association"] == "comonotone" else 4
    assert max(abs(new[size] - old[size]) for size in sizes) <= most, where
    marginals = oa.Marginals.from_odds_ratio([0.3, 0.1, 0.2, 0.2, 0.2], 2)
    now = oa.power_at_size(marginals, old["n"], association="both", rng=3).to_dict()
    for power, error in (("power", "standard_error"), ("sampled_power", "sampled_standard_error")):
        assert abs(now[power] - old[power]) < 3 * math.hypot(old[error], now[error]), where
        assert 0 < new[error] < 1.2 * old[error], where
        if power == "power" or old["association"] == "both":
            assert new[power] > 0.9 + 3 * new[error], where
    if "rounding_gain" in old:
        assert now["rounding_gain"] == pytest.approx(old["rounding_gain"], rel=1e-7)
    moved = {*sizes, "rounding_gain", "power", "standard_error"}
    return {key: old[key] for key in old if key.removeprefix("sampled_") not in moved}


def assert_holds(old, new, where):
    if isinstance(old, dict):
        old = assert_simulation_holds(old, new, where)
        for key, value in old.items():
            assert_holds(value, new[key], f"{where}.{key}")
    elif where.endswith((".origin", ".order", ".notes")):  # prose, which may be reworded
        assert type(new) is type(old), where
    elif where == "analyze by sex.cuts.risk_difference_interval":
        # A corrected wrong result: with rare events it was too narrow. test_effects pins the new.
        assert new == pytest.approx(old, abs=0.01), where
    elif isinstance(old, list):
        for before, after in zip(old, new, strict=True):
            assert_holds(before, after, where)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


@each_of("json")
def test_json_keys_and_their_values(release, name):
    assert_holds(RELEASES[release]["json"][name], interface.printed_json(name), name)


@each_of("parameters")
def test_notebook_parameters(release, name):
    old, now = RELEASES[release]["parameters"][name], catalog.defaults(name)
    # The plan's default association was a wrong result: its size missed the target for a sample.
    corrected = {"association": None} if name == "plan_trial" else {}
    assert {parameter: now[parameter] for parameter in old} == old | corrected


def test_every_exercise_keeps_its_number_and_answer():
    code = "".join(cell for cells in RELEASES[1]["notebooks"].values() for cell in cells)
    assert set(re.findall(r'check\("(.*?)"', code)) == set(ANSWERS)
    assert [key for key, answer in ANSWERS.items() if "✓" not in repr(check(key, answer))] == []


@pytest.fixture
def shared_powers(monkeypatch):
    """The releases' chapters make the same long calls; each is worked out once."""

    def remembering(function):
        def call(*arguments, **keywords):
            key = function, repr(plain((arguments, keywords)))
            if key not in FOUND:
                FOUND[key] = function(*arguments, **keywords)
            return copy.deepcopy(FOUND[key])

        return call

    for name in ("power_grid", "power_range", "sample_size"):
        monkeypatch.setattr(oa, name, remembering(getattr(oa, name)))


@pytest.mark.slow
@pytest.mark.usefixtures("shared_powers")
@each_of("notebooks")
def test_a_released_notebook_runs_to_its_end(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables, marks = {}, []
    for cell in RELEASES[release]["notebooks"][name]:
        exec(cell, variables)
        if variables.get("check") is check:
            variables["check"] = lambda *answer: marks.append(repr(check(*answer))[0])
    exercises = {1: 4, 2: 7, 3: 7, 4: 7}[release] if name in catalog.CHAPTERS else 0
    exercises += release >= 3 and name == "05_discussion"
    assert marks == ["N"] * exercises + ["✓"] * exercises


def shown_by(name, capsys, **given):
    """What a report notebook of the second release displays under other parameters."""
    variables, (defaults, *cells) = {}, RELEASES[2]["notebooks"][name]
    exec(defaults, variables)
    variables |= given
    for cell in cells:
        exec(cell, variables)
    return capsys.readouterr().out


def test_a_released_analysis_of_strata_with_missing_outcomes(tmp_path, capsys):
    data = write_patients(tmp_path / "trial.csv", oa.trials.ARTHRITIS_BY_SEX)
    data.write_text(data.read_text() + "Male,drug,\n" * 20)
    columns = {"arm": "arm", "outcome": "result", "treated_arm": "drug", "strata": "site"}
    text = shown_by("analyze_trial", capsys, data=str(data), levels="None,Some,Marked", **columns)
    strata = {**oa.trials.ARTHRITIS_BY_SEX.strata}
    strata["Male"] = oa.Trial([7 + 20, 2, 5], [10, 0, 1], labels=strata["Male"].labels)
    worst = oa.analyze(oa.StratifiedTrial(strata))
    assert re.search(rf"All against treatment +p = {worst.test.pvalue:.3f} ", text)
    assert f"the probability would be {worst.estimate.effect:.3f}" in text


@pytest.mark.parametrize("effect", [{}, {"odds_ratio": 5}])
def test_a_released_plan_of_fixed_size_says_what_todays_does(effect, capsys):
    text = shown_by("plan_trial", capsys, control="0.5,0.5", n=60, **effect)
    assert describe.size(oa.plan([0.5, 0.5], n=60, **effect)).text in text


@pytest.fixture(params=RELEASES)
def report(request, tmp_path):
    """A report folder of each release; the first lacks its page's 2 MB typesetter."""
    shutil.unpack_archive(HERE / f"report{request.param}.zip", tmp_path)
    return tmp_path / "analyze_trial.ipynb"


def test_an_unchanged_report_may_be_replaced(report):
    assert not folders.was_edited(report)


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
    assert told == [
        "Read 41 patients in 'drug' and 43 in 'placebo' (one row per group, counted by 'count'). "
        "Worst to best: 'None', 'Some', 'Marked'."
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
