"""What commit f6b2c5f documented still works, but for the changes that the changelog lists.

Never edit interface.json.
"""

import json
import math
from pathlib import Path
from unittest.mock import ANY

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import ordalt as oa
from ordalt.display import check
from ordalt.reporting import catalog, runs
from tests.release import interface

RELEASE = json.loads(Path(__file__).with_name("interface.json").read_text("utf-8"))
SIMULATED = "plan by simulation"
SMALL_STUDY = {"control": "7,3", "treated": "2,8", "statistics": "mann-whitney", "sizes": "20"}
REMOVED = {"plots.effect_ranges"}
# For a function or a notebook, each argument or parameter whose default has changed, as it now is.
NEW_DEFAULTS = {
    "oa.sample_size": {"association": "both", "rng": 0},
    "oa.power_at_size": {"association": "both", "rng": 0},
    "oa.detectable_odds_ratio": {"association": "both", "rng": 0},
    "oa.estimate_effect": {"method": "studentized", "rng": 0},
    "oa.randomization_test": {"draws": None, "rng": 0},
    "oa.null_distribution": {"draws": None, "rng": 0},
    "oa.study": {"draws": 10_000, "rng": 0},
    "power_study": {"draws": 10_000},
    "oa.analyze": {"confidence": None},
    "analyze_trial": {"confidence": None},
}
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
    return pytest.mark.parametrize("name", RELEASE[part])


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


def with_new_defaults(name, arguments):
    changes = NEW_DEFAULTS.get(name, {})
    heads = [each.partition("=")[0] for each in arguments or ()]
    assert set(changes) <= {head.lstrip("*") for head in heads}
    return arguments and [
        f"{head}={changes[head.lstrip('*')]!r}" if head.lstrip("*") in changes else each
        for head, each in zip(heads, arguments, strict=True)
    ]


def test_python_names_and_arguments():
    now = interface.python_names()
    assert RELEASE["python"].keys() - now.keys() == REMOVED
    kept = {n: with_new_defaults(n, old) for n, old in RELEASE["python"].items() if n in now}
    assert {n: now[n] for n, old in kept.items() if not accepts_old_calls(old, now[n])} == {}


@each_of("flags")
def test_flags(name):
    old, now = RELEASE["flags"][name], interface.flags()[name]
    assert {flag: now[flag][0] for flag in old} == {flag: old[flag][0] for flag in old}
    required = [{flag for flag, (_, needed) in each.items() if needed} for each in (now, old)]
    assert required[0] <= required[1]  # what was required may become optional


def analysis_as_changed(old):
    """The top level is what the page leads with: studentized, and adjusted if it can be."""
    found = old["studentized"]
    new = old | {key: found[key] for key in ("effect", "win_odds", "win_odds_interval")}
    new["effect_interval"] = found["interval"]
    if adjusted := old["adjusted"]:
        shared = ("pvalue", "method", "standard_error", "odds_ratio", "odds_ratio_interval")
        new["unadjusted"] = {key: new[key] for key in (*shared, "effect")}
        new |= {key: adjusted[key] for key in (*shared, "effect")}
        new["effect_interval"] = adjusted["interval"]
        unknown = ("statistic", "statistic_name", "draws", "u", "z", "proportional_odds_pvalue")
        new |= dict.fromkeys((*unknown, "win_odds", "win_odds_interval"), ANY)
    return new


def plan_as_changed(old):
    """The top level is the recommended size, and a power is the lesser of the two."""
    new = dict(old)
    if old["association"] == "comonotone":
        new |= old["recommended"]
        new |= dict.fromkeys(("checked_to", "first_crossing", "rounding_gain"), ANY)
    if new["association"] == "both":
        new["finite_power"] = new["power"]
    designs = [new, new["recommended"] and dict(new["recommended"])]
    for design in filter(None, designs):
        if design["association"] == "both" and design["sampled_power"] < design["power"]:
            design["power"] = design["sampled_power"]
            design["standard_error"] = design["sampled_standard_error"]
    return new | {"recommended": designs[1]}


def assert_holds(old, new, where):
    if old is ANY:
        return
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(value, new[key], f"{where}.{key}")
    elif where.endswith((".origin", ".order", ".notes")):  # prose, which may be reworded
        assert type(new) is type(old), where
    elif isinstance(old, list):
        for before, after in zip(old, new, strict=True):
            assert_holds(before, after, where)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


@pytest.mark.parametrize("name", [name for name in RELEASE["json"] if name != SIMULATED])
def test_json_keys_and_their_values(name):
    as_changed = plan_as_changed if name.startswith("plan") else analysis_as_changed
    assert_holds(as_changed(RELEASE["json"][name]), interface.printed_json(name), name)


def test_a_simulated_plan_moves_only_within_its_error():
    old, new = RELEASE["json"][SIMULATED]["recommended"], interface.printed_json(SIMULATED)
    assert set(RELEASE["json"][SIMULATED]) <= set(new)
    assert abs(new["n"] - old["n"]) <= new["step"] == 4
    marginals = oa.Marginals.from_odds_ratio([0.3, 0.1, 0.2, 0.2, 0.2], 2)
    now = oa.power_at_size(marginals, old["n"], rng=3)
    for power, error, before in (
        (now.finite_power, now.finite_standard_error, ""),
        (now.sampled_power, now.sampled_standard_error, "sampled_"),
    ):
        both = math.hypot(error, old[f"{before}standard_error"])
        assert abs(power - old[f"{before}power"]) < 3 * both


@each_of("parameters")
def test_notebook_parameters(name):
    old, now = RELEASE["parameters"][name], catalog.defaults(name)
    assert {parameter: now[parameter] for parameter in old} == old | NEW_DEFAULTS.get(name, {})


def test_every_exercise_keeps_its_number_and_answer():
    assert [key for key, answer in ANSWERS.items() if "✓" not in repr(check(key, answer))] == []


@pytest.mark.slow
@each_of("notebooks")
def test_a_released_notebook_runs_to_its_end(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables, marks = {}, []
    for cell in RELEASE["notebooks"][name]:
        exec(cell, variables)
        if variables.get("check") is check:
            variables["check"] = lambda *answer: marks.append(repr(check(*answer))[0])
    exercises = {"04_simulation": 8, "05_discussion": 8}.get(name, 7 * (name in catalog.CHAPTERS))
    assert marks == ["N"] * exercises + ["✓"] * exercises


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given", "column", "expected"),
    [
        ("analyze_trial", {}, "patients", 107),
        ("plan_trial", {"control": "9,1", "treated": "65,35"}, "recommended_n", 124),
        ("power_study", SMALL_STUDY, "recommended_n", 46),
    ],
)
def test_a_copy_of_a_released_report_gives_its_rows(name, given, column, expected, tmp_path):
    cells = [new_code_cell(code) for code in RELEASE["notebooks"][name]]
    cells[0].metadata.tags = ["parameters"]
    copy = tmp_path / "mine.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata={"ordalt": {"kind": name}}), copy)
    runs.run_many(str(copy), [given], tmp_path / "out", print)
    assert pd.read_csv(tmp_path / "out" / "results.csv")[column].tolist() == [expected]
    assert (tmp_path / "out" / "mine-1.pdf").read_bytes().startswith(b"%PDF")
