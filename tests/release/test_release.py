"""Whatever commit 37b7060 offered still works. release1.json is its description; never edit it."""

import json
import re
from pathlib import Path

import pytest

from ordalt.display import check
from ordalt.reporting import catalog
from tests.release import interface

RELEASED = json.loads((Path(__file__).parent / "release1.json").read_text(encoding="utf-8"))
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
    assert set(RELEASED["python"]) <= set(now)
    assert [n for n, old in RELEASED["python"].items() if not accepts_old_calls(old, now[n])] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    old, now = RELEASED["flags"][command], interface.flags()[command]
    assert {flag: now.get(flag) for flag in old} == old
    assert [flag for flag, (_, required) in now.items() if required and flag not in old] == []


def assert_holds(old, new, where):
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


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys_and_their_values(command):
    assert_holds(RELEASED["json"][command], interface.printed_json(command), command)


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_notebook_parameters(name):
    old, now = RELEASED["parameters"][name], catalog.defaults(name)
    assert {parameter: now[parameter] for parameter in old} == old


def test_every_exercise_keeps_its_number_and_answer():
    code = "".join(cell for cells in RELEASED["notebooks"].values() for cell in cells)
    assert set(re.findall(r'check\("(.*?)"', code)) == set(ANSWERS)
    assert [key for key, answer in ANSWERS.items() if "✓" not in repr(check(key, answer))] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_a_released_notebook_runs_to_its_end(name):
    variables, marks = {}, []
    for cell in RELEASED["notebooks"][name]:
        exec(cell, variables)
        if variables.get("check") is check:
            variables["check"] = lambda *answer: marks.append(repr(check(*answer))[0])
    assert marks == (list("NNNN✓✓✓✓") if name in catalog.CHAPTERS else [])
