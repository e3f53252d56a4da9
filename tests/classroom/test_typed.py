"""Ways of typing an answer, and the cell that shows a student how theirs will be read."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordalt.classroom import show_answers
from ordalt.classroom.keys import verdict_on
from ordalt.classroom.typed import typed_answers
from ordalt.display import check
from ordalt.display.exercises.numbers import readings


@pytest.mark.parametrize(
    ("answer", "verdict", "typed"),
    [
        ("0.25", "right", ["0.25", "0,25", "1/4", "25%", "25 %", ".25", "1 / 4", "０.２５"]),
        ("0.25", "right", ["0.255", "0.245", "0,250", "2.5e-1", "24,5%", "1⁄4", "25 per cent"]),
        ("0.25", "right", ["¼", "1-3/4", "(1/2)^2", "2**-2", "p ≈ 0.25.", "$0.25$", "01/04"]),
        ("0.25", "wrong", ["0.2551", "25", "-0.25", "0.25%", "0", "1/3", "0.25 = 0.7", "0.20"]),
        ("0.25", "unreadable", ["yes", "0.2 or 0.25", "1/0", "nan", "1e9999", "0.2,0.25"]),
        ("0.25", "unreadable", ["p <= 0.25", "0.25 or more", "abs(0.25)", "True/4", "...", "()"]),
        ("0.25", "unreadable", ["9^9^9^9", "(-1)^0.5", "0+" * 100 + "0.25", "(" * 199, "1//4"]),
        ("7.2", "right", ["12*30/50", "12 × 30 ÷ 50", "12·30/50", "7·2", "12 x 0·6", "12⋅0.6"]),
        ("0.25", "right", ["0·25", "p = 0·25", "0·5²", "25·0%"]),
        ("0", "wrong", ["0·25"]),
        ("1.2", "right", ["1200 x 10^-3", "1200×10⁻³", "0.12·10¹", "1.2 months"]),
        ("3", "unreadable", ["3 million", "3 thousand patients", "3 quarters", "3 squared"]),
        ("12", "right", ["No. of pairs = 12"]),
        ("yes", "right", ["Yes, since the sums = 4, 10", "yes because U = 3", "answer = yes"]),
        ("0.6", "right", ["9/15 = 0.6", "p = 9/15"]),
        ("-4", "right", ["U = -4", "U=−4", "3 - 7"]),
        ("3.125", "right", ["3 1/8", "3⅛", "3 ⅛"]),
        ("-3.125", "right", ["-3 1/8"]),
        ("3.15", "right", ["3.15 patients", "3,15 control patients."]),
        ("0.533333", "rounded", ["0.5", "8/15 = 0,5"]),
        ("0.533333", "wrong", ["1/2", "0.50", "0.6", "1"]),
        ("3", "date", ["3-Jan", "Jan-03", "3 Jan", "2026-01-03", "1/3/2026", "03.01.2026"]),
        ("-8100", "right", ["−8100", "-8,100", "-8.100", "-8 100", "-8100.0", "U = -8,100"]),
        ("8.1", "right", ["8,100", "8.100"]),
        ("250", "wrong", ["0.250", "2,50"]),
        ("yes", "right", ["Yes", "YES.", "y", "True", "Yes, since the cuts disagree"]),
        ("no", "wrong", ["yes"]),
        ("no", "unreadable", ["0", "yes or no"]),
        ("0", "blank", [""]),
    ],
)
def test_ways_of_writing_an_answer(answer, verdict, typed):
    row = {"answer": answer, "tolerance": "0.005"}
    assert [each for each in typed if verdict_on(each, row) != verdict] == []


@given(st.integers(-999, 999), st.integers(-12, 12), st.sampled_from(".,"))
def test_an_answer_passes_just_when_it_is_within_the_tolerance(thousandths, error, point):
    row = {"answer": str(Fraction(thousandths, 1000)), "tolerance": "0.005"}
    typed = f"{(thousandths + error) / 1000:.4f}".replace(".", point)
    assert verdict_on(typed, row) == ("right" if abs(error) <= 5 else "wrong")


@pytest.mark.parametrize("typed", ["1.2 x 10^-3", "1.2×10⁻³", "1·2 × 10⁻³", "1,2·10^-3"])
def test_scientific_notation(typed):
    assert readings(typed)[0] == Fraction("0.0012")


@pytest.mark.parametrize("blank", [None, "", " \n"])
def test_a_blank_is_not_an_answer(blank):
    assert check("3.1", blank).text == "Not answered yet."


SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@given(st.lists(st.tuples(st.sampled_from([*SIGNS]), st.integers(1, 99)), max_size=5))
def test_arithmetic_agrees_with_exact_fractions(steps):
    text, exact = "7", Fraction(7)
    for sign, number in steps:
        text, exact = f"({text}) {sign} {number}", SIGNS[sign](exact, number)
    assert readings(text) == [pytest.approx(exact, rel=1e-9, abs=1e-9)]


@given(st.text("0123456789+-*/^().,% =e¼", max_size=30) | st.text(max_size=10))
def test_no_text_stops_the_marking(typed):
    verdict = verdict_on(typed, {"answer": "1", "tolerance": "0"})
    assert (verdict == "blank") == (typed == "")


@pytest.mark.parametrize(
    ("line", "answers"),
    [
        ("answer_2a = 32/60; answer_2b = 2.75", {"2a": "32/60", "2b": "2.75"}),
        ('answer_2a = "0,5", answer_2b = 0,25;', {"2a": "0,5", "2b": "0,25"}),
        ("p = 0.4; answer_2a = p; print(p)", {"2a": "p"}),
        ('answer_2a = "Yes; they cross"', {"2a": "Yes; they cross"}),
        ("answer_2a = 1  # first try; answer_2a = 2", {"2a": "1"}),
    ],
)
def test_several_statements_on_a_line(line, answers):
    assert typed_answers([line]) == answers


def test_a_student_sees_what_the_marker_will_read(capsys):
    cell = 'answer_1a = 2^3\nanswer_1b = n\nanswer_2a = "p"\nanswer_2b = ""\nanswer_3a = "8,100"'
    last = 'answer_3b = "lots"\nanswer_4a = "Y"\nanswer_4b = p > 0.5'
    variables = {"In": ["", cell, last], "n": 28, "p": np.float64(0.6)}
    exec(f"{cell}\n{last}", variables)
    show_answers(variables)
    assert capsys.readouterr().out.splitlines() == [
        "1a: 2^3 is read as 8",  # though Python makes it 1
        "1b: n has the value 28",
        "2a: p has the value 0.6",
        "2b: no answer yet",
        "3a: 8,100 is read as 8.1 or 8100",
        "3b: lots CANNOT BE READ. Give one number, or yes or no.",
        "4a: Y is read as yes",
        "4b: p > 0.5 has the value True",
    ]
