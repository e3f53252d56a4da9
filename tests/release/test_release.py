"""What commit f6b2c5f documented still works, but for the changes that the changelog lists.

Never edit interface.json.
"""

import json
import math
from pathlib import Path

import pytest

import ordalt as oa
from ordalt.display import check
from ordalt.reporting import catalog
from tests.release import interface

RELEASE = json.loads(Path(__file__).with_name("interface.json").read_text("utf-8"))
REMOVED = {"plots.effect_ranges"}
# For a function or a notebook, each argument or parameter whose default has changed, as it now is.
NEW_DEFAULTS = {
    "oa.sample_size": {"association": "both", "rng": 0},
    "oa.power_at_size": {"association": "both", "rng": 0},
    "oa.detectable_odds_ratio": {"association": "both", "rng": 0},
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
    elif isinstance(old, list):
        for before, after in zip(old, new, strict=True):
            assert_holds(before, after, where)
    else:
        assert new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old), where


@each_of("json")
def test_json_keys_and_their_values(name):
    assert_holds(RELEASE["json"][name], interface.printed_json(name), name)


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
    exercises = {"05_discussion": 8}.get(name, 7 * (name in catalog.CHAPTERS))
    assert marks == ["N"] * exercises + ["✓"] * exercises
