"""The book's boxes say what `check` says. No book is built: a page of boxes is enough."""

from fractions import Fraction

import numpy as np
import pytest
from playwright.sync_api import expect

from ordalt.display import check
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import Numbers, as_numbers
from ordalt.display.exercises.numbers import readings
from tests.display.answers import ANSWERS
from tests.support import ROOT
from tools.book import exercises

pytestmark = pytest.mark.slow
# Kinds of answer that the course may not have at the moment.
OTHERS = {
    "yes-no": Numbers(lambda: False, "<b>think</b> of $1 & $2."),
    "oblong": Numbers(lambda: [[1, 2, 3], [4, 5, 6]], "count.", {"Too few.": lambda: [1, 2]}),
}
KEYS = [*(key for key, marker in MARKERS.items() if isinstance(marker, Numbers)), *OTHERS]
ODD = [
    *("?", "two", "yes", "No", "TRUE", "false", "None", "nan", "inf", "Infinity", "constructor"),
    *("0", "-0", "1/0", "0/0", "1/", "/2", "1/-2", "1.5/2", "1/2/3", "1 1/2", "2+2", "0x10", "1_0"),
    *("_1", "1__0", ".", "-", "--1", "1.", "1..2", "1e", "e1", "1e999", "1e-999", "1e0001", "%"),
    *("5%%", "[]", ",", ";", "0,2", "1,000", "1,00", "0,200", "1, 2; 3", "[[1], 2]", "1,,2", "½"),
    *("{1, 2}", "<img src=x>", "1\t2", "1\u00a02", "9" * 400, "1, " * 500),
]
# Types each text into the box, presses its button, and reads the reply.
REPLIES = """(form, texts) => texts.map(text => {
    form.elements[0].value = text;
    form.querySelector("button").click();
    return [form.elements[0].value, form.querySelector("output").textContent];
})"""


@pytest.fixture(scope="module")
def boxes(browser):
    page = browser.new_page()
    with pytest.MonkeyPatch.context() as patch:
        for key, marker in OTHERS.items():
            patch.setitem(MARKERS, key, marker)
        page.set_content("".join(map(exercises.box, KEYS)))
        for script in ("typed.js", "answers.js"):
            page.add_script_tag(path=ROOT / "tools" / "book" / "static" / script)
        yield lambda key: page.locator(f'form:has([id="answer-{key}"])')
    page.close()


def typed(numbers, write=repr, comma=", ", rows="; "):
    return rows.join(comma.join(map(write, row)) for row in np.atleast_2d(numbers).tolist())


def fraction(number):
    return str(Fraction(number).limit_denominator(10**7))


def exact_ways(numbers):
    return [
        typed(numbers),
        repr(numbers.tolist()),
        repr(numbers.tolist()).replace("[", "(").replace("]", ")"),
        f"  {typed(numbers, comma=' ', rows=' ;')} ",
        typed(numbers, comma=",", rows="\n"),
        typed(numbers, fraction).replace("-", "−"),
        typed(numbers, lambda number: f'"{fraction(number)}"'.replace("/", " / ")),
        typed(numbers, lambda number: f"{100 * number:.12g} %"),
        typed(numbers, "{:+.12E}".format),
        typed(numbers, lambda number: f"x = {number:.9f}".replace(".", ",")),
    ]


def replies(box, key, texts):
    """What the box says to each text, once it is seen to be what `check` says."""
    said = box.evaluate(REPLIES, texts)
    assert said == [[text, check(key, text).text] for text, _ in said]
    return [reply for _, reply in said]


@pytest.fixture
def marker(key, monkeypatch):
    """The exercise's marker, with its answers worked out once for the hundreds of checks."""
    slow = MARKERS[key]
    slips = {words: as_numbers(slip()).copy for words, slip in slow.slips.items()}
    quick = Numbers(as_numbers(slow.right()).copy, slow.hint, slips, slow.tolerance)
    monkeypatch.setitem(MARKERS, key, quick)
    return quick


@pytest.mark.parametrize("key", KEYS)
def test_a_box_and_check_agree(boxes, key, marker):
    box, right, rng = boxes(key), marker.right(), np.random.default_rng(0)
    assert {reply[0] for reply in replies(box, key, exact_ways(right))} == {"✓"}
    for words, slip in marker.slips.items():
        is_right = check(key, slip()).text[0] == "✓"  # as in two retired exercises
        said = replies(box, key, exact_ways(slip()))
        assert is_right or set(said) == {f"✗ Not yet. {words}"}

    centres = [right, 100 * right, right.T, np.flip(right), *(s() for s in marker.slips.values())]
    wrong = [-right, 1 - right, right.ravel(), np.append(right, 0), right.ravel()[1:]]
    texts = [*ODD, *(typed(each) or "[]" for each in wrong), typed(right, "{:,.0f}".format)]
    for centre in centres:  # and on both sides of each tolerance
        for step in (0, 0.5, 0.97, 1.03, 2):
            sign = rng.choice([-1, 1], centre.shape)
            for near in (centre + step * sign * marker.tolerance, centre * (1 + step * sign / 100)):
                texts += [typed(near.round(decimals)) for decimals in (1, 2, 3, 9)]
    texts += ["".join(rng.choice(list("0012 ,;./-e%[]_"), 4)) + "1" for _ in range(150)]
    said = replies(box, key, texts)
    assert f"✗ Not yet. Hint: {marker.hint}" in said

    for answers, mark in zip(ANSWERS.get(key, ([], [])), "✓✗", strict=True):
        texts = [each if isinstance(each, str) else typed(as_numbers(each)) for each in answers]
        assert all(reply[0] == mark for reply in replies(box, key, texts))


def test_a_box_reads_a_number_as_homework_does(boxes):
    rng = np.random.default_rng(0)
    parts = [
        *"0112359+-*/^().,%  =e¼×−'$２·⋅x²⁻",
        "000",
        "**",
        " patients",
        " or",
        " million",
        " since ",
        "yes",
        "jan",
        "/2026",
    ]
    texts = ["".join(rng.choice(parts, rng.integers(1, 8))) for _ in range(20_000)]
    texts += [*ODD, "-2^2", "2^3^2", "2^-2", "(1/0)^0", "1/(1/0)", "-3 1/8", "8.100", "1/3/2026"]
    texts += ["0·25", "1.2 x 10^-3", "1.2×10⁻³", "Yes, since the sums = 4, 10", "3 million"]
    found = boxes("3.1").evaluate("(_, texts) => texts.map(readings)", texts)
    assert sum(map(bool, found)) > 2000
    for text, values in zip(texts, found, strict=True):
        expected = {float({"yes": 1, "no": 0}.get(each, each)) for each in readings(text)}
        assert sorted(set(values)) == pytest.approx(sorted(expected), rel=1e-9), text


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("4.1", "90,000", "✓"),
        ("3.2", "0.2 0 0\n0 0.3 0\n0.2 0.1 0.2\n", "✓"),
        ("3.2", "0.2 0 0.2\n0 0.3 0.1\n0 0 0.2", "transposed"),
        ("3.2", "0.2\n0 0.3\n0.2 0.1 0.2", "3 rows of 3 numbers"),
        ("1.1b", "0,75", "✓"),
        ("1.1b", "¾", "✓"),
        ("1.1b", "0·75", "✓"),
        ("1.1b", "7.5×10⁻¹", "✓"),
        ("3.3b", "λ = 0.25", "✓"),
        ("3.3b", "a quarter", "should be one number, written like"),
        ("3.5", "0, 0.1", "4 numbers"),
        ("3.1", "40", "percentage"),
        ("3.1", " ", "Not answered yet."),
        ("yes-no", "No", "✓"),
        ("yes-no", "yes", "Hint: <b>think</b> of $1 & $2."),
    ],
)
def test_a_verdict_lasts_until_the_answer_changes(boxes, key, text, words):
    box = boxes(key)
    box.get_by_label("Your answer").fill(text)
    box.get_by_role("button").click()
    expect(box.locator("output")).to_contain_text(words)
    box.get_by_label("Your answer").press("7")
    expect(box.locator("output")).to_be_empty()
