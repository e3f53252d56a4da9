import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from ordalt.display import check
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import Function, Numbers
from tests.display.answers import ANSWERS, pairs

SLIPS = [
    (key, words, slip)
    for key, marker in MARKERS.items()
    for words, slip in getattr(marker, "slips", {}).items()
    if (key, words[:8]) not in [("1.1", "The arms"), ("3.3", "λ is tur")]  # retired for this reason
]


@pytest.mark.parametrize("key", MARKERS)
def test_right_answers_pass_however_written_and_plausible_wrong_ones_fail(key):
    for answers, mark in zip(ANSWERS[key], "✓✗", strict=True):
        marks = [check(key, answer).text for answer in answers]
        assert len(marks) >= 2
        assert [text[0] for text in marks] == [mark] * len(marks), marks


def test_a_function_that_rounds_is_shown_the_expected_value():
    text = check("1.5", lambda treated, control: round(pairs(treated, control), 4)).text
    returned, expected = map(float, re.search(r"returns (.*), where (.*) is exp", text).groups())
    assert returned == round(expected, 4) != expected


def test_checks_mark_without_raising():
    answers = (None, [0.26, 0.09], [0.09, 0.26], 1, "two", [np.nan, 0], [[1], 2], {}, len, "1/0")
    assert [check("1.4", answer).text[0] for answer in answers] == list("N✓✗✗✗✗✗✗✗✗")
    assert "must beat" in check("4.4", lambda t, c: t[:, 0] - c[:, 0]).text
    assert "fails" in check("4.4", lambda treated, control: treated.missing).text
    assert "must sum to 1" in check("5.4", [[0.5, 0], [0, 0.4]]).text
    assert "Not yet" in check("5.4", [[0.5, 0], [0, 0.5]]).text


@pytest.mark.parametrize(
    ("key", "answer"),
    [
        ("2.4", "1/5"),
        ("2.4", Fraction(1, 5)),
        ("2.4", np.float32(0.2)),
        ("3.3b", "λ = 0.25"),
        ("3.3b", "0,25"),
        ("1.1b", "¾"),
        ("4.1", "90,000"),
        ("4.1", "90_000"),
        ("4.5", "N = 88 patients"),
        ("4.10", "0,61; 0,91"),
        ("4.10", "0,61, 0,91"),
        ("4.10", "a = 0.82-0.21, b = 91 %"),
        ("3.5", "0,0.1,0.06,0.24"),
        ("3.2", "⅕ 0 0; 0 0,3 0; 0,2 0,1 0,2"),
        ("2.1b", "−7, −1, 6, 10"),
        ("3.2", [["1/5", 0, 0], [0, "3/10", 0], ["1/5", "1/10", "1/5"]]),
        ("3.2", pd.DataFrame([[0.2, 0, 0], [0, 0.3, 0], [0.2, 0.1, 0.2]])),
    ],
)
def test_an_answer_may_be_written_in_any_usual_way(key, answer):
    assert check(key, answer).text.startswith("✓")


@pytest.mark.parametrize(("key", "words", "slip"), SLIPS, ids=[key for key, *_ in SLIPS])
def test_every_slip_is_wrong_and_gets_its_own_message(key, words, slip):
    text = check(key, slip() if isinstance(MARKERS[key], Numbers) else slip).text
    assert text.startswith("✗")
    assert text.endswith(words)


@pytest.mark.parametrize(
    ("key", "answer", "words"),
    [
        ("1.1b", 0.25, "arms are swapped"),
        ("3.3b", 0.75, "λ is turned round"),
        ("3.2", [[0.2, 0, 0.2], [0, 0.3, 0.1], [0, 0, 0.2]], "transposed"),
        ("3.7", lambda *given: MARKERS["3.7"].right(*given).matrix.T, "transposed"),
        ("5.3", "1/64", "one tail"),
        ("4.2", 75.6, "percentage"),
        ("2.3", 5, "one arm"),
        ("2.1b", 10, "4 numbers"),
        ("3.3b", "¾", "λ is turned round"),
        ("3.1", "lots", "should be one number, written like"),
        ("4.10", "lots", "should be 2 numbers, written like"),
        ("3.1", 0.9, "Hint: c is"),
        ("4.4", lambda t, c: (t - c) @ np.arange(3), "which category does treatment fill"),
        ("4.4b", lambda t, c: t[:, 0] - c[:, 0], "which category does treatment empty"),
        ("1.5", lambda t, c: 1 / 0, "fails with ZeroDivisionError"),
        ("1.5", 0.5, "the function itself"),
    ],
)
def test_the_usual_slips_are_named(key, answer, words):
    assert words in check(key, answer).text


@pytest.mark.parametrize(
    "key", [key for key, each in MARKERS.items() if isinstance(each, Function)]
)
def test_a_function_that_knows_one_answer_does_not_pass(key):
    marker = MARKERS[key]
    assert check(key, lambda *_: marker.right(*marker._arguments(0))).text.startswith("✗")


def test_no_message_holds_markdown():
    """A verdict is plain text, in a notebook and in the book."""
    messages = [getattr(marker, "hint", "") for marker in MARKERS.values()]
    assert [each for each in messages + [words for _, words, _ in SLIPS] if "`" in each] == []
