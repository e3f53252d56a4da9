"""Marking, against a key that is written out here."""

import csv
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from ordalt.classroom.marking import mark

NAMES = ["Zoë Example", "Student 2", "Student 3"]
KEY = [("1a", "0.25", "0.005", "1"), ("1b", "yes", "", "0.5"), ("2a", "-8100", "0", "2")]


def write_table(path, rows, **options):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **options).writerows(rows)
    return Path(path)


def write_key(names=NAMES, key=KEY):
    header = ["student", "question", "answer", "tolerance", "points", "set"]
    write_table("answers.csv", [header, *([name, *row, "BCDFG"] for name in names for row in key)])


def hand_in(file, student, answers='answer_1a = "1/4"', code="BCDFG", reasoning="Because."):
    cells = [
        {"source": f"# Student: {student}\n# Set: {code}"},
        {"source": "## 1. A problem", "metadata": {"editable": False}},
        {"source": "Its figure", "metadata": {"editable": False}},
        {"source": answers.splitlines(keepends=True)},
        {"source": reasoning},
    ]
    path = Path("in", file)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"cells": cells}))


def marked(handed_in):
    """The rows of marks.csv by student, and what was told."""
    told = []
    mark(Path("answers.csv"), Path(handed_in), Path("out"), told.append)
    header, *rows = csv.reader(Path("out/marks.csv").read_text("utf-8-sig").splitlines())
    assert header == ["student", "1a", "1b", "2a", "total"]
    assert told.pop().startswith("This run was for the set in which")
    return {row[0]: row[1:] for row in rows}, told


def page(name):
    return Path("out", f"{name}.html").read_text("utf-8")


def test_every_irregularity_is_listed_and_stops_nobody_else():
    write_key([*NAMES, "Student 4", "Student 5"])
    answers = 'answer_1a = "25%"  # I think\nanswer_1b = “Yes”\nanswer_2a = -8100'
    hand_in("examplezoe_4417_90021_problem_set-1.ipynb", "  ZOE\u0308  example", answers)
    hand_in("Student 2_77_assignsubmission_file/set.ipynb", "student2", 'answer_1a = "0.9"')
    hand_in("Student 2_77_assignsubmission_file/set (1).ipynb", "Student 2")
    hand_in(".ipynb_checkpoints/set.ipynb", "Student 4")
    hand_in("c.ipynb", "Student 3", 'answer_1a = "about a quarter"\nanswer_1b = "y"')
    hand_in("d.ipynb", "Studnet 4")
    hand_in("e.ipynb", "Student 5", code="XXXXX")
    damaged = ['{"cells": [', "[1]", '{"cells": [{"source": 5}]}', "[" * 10**5, '{"cells": []}']
    for number, text in enumerate(damaged):
        Path(f"in/damaged-{number}.ipynb").write_text(text)
    marks, told = marked("in")
    assert marks == {
        "Zoë Example": ["1", "0.5", "2", "3.5"],
        "Student 2": ["1", "0", "0", "1"],
        "Student 3": ["0", "0.5", "0", "0.5"],
        "Student 4": [""] * 4,
        "Student 5": [""] * 4,
    }
    expected = [
        *(rf"Not marked: in.damaged-{number}" for number in range(5)),
        r"Unknown name 'Studnet 4' in in.d\.ipynb\. Did you mean 'Student 4'",
        r"e\.ipynb has the set code 'XXXXX', but the key for Student 5 has 'BCDFG'",
        r"Second submission from Student 2: .*set \(1\)\.ipynb \(mark 1\) replaces .*\(mark 0\)",
        "Unreadable answer from Student 3 to 1a: 'about a quarter'",
        "Missing: nothing from Student 4",
        "Missing: nothing from Student 5",
    ]
    assert [each for each in expected if not re.search(each, "\n".join(told))] == []
    assert len(told) == page("instructor").count("<li>") == len(expected)
    assert re.findall(r"<td>(\d+)%", page("instructor")) == ["67", "67", "33"]
    assert (page("instructor").count("Because."), "Its figure" in page("instructor")) == (3, False)
    assert "0.5 of 3.5" in page("feedback-Student-3")
    assert "Zoë" not in page("feedback-Student-3")
    assert marked("in/c.ipynb")[0]["Student 3"] == marks["Student 3"]


def test_a_students_code_is_not_run_and_their_text_stays_text():
    names = ["=1+1", "<b>Bold</b>", "../up"]
    write_key(names)
    for number, name in enumerate(names):
        code = "open('ran', 'w')\nanswer_1a = open('ran', 'w')\nanswer_1b = <i>no</i>"
        hand_in(f"<u>{number}.ipynb", name, code, reasoning="<script>$x$ {{ 7 * 7 }} \ud800")
    assert list(marked("in")[0]) == ["'=1+1", *names[1:]]
    assert sorted(path.name for path in Path().iterdir()) == ["answers.csv", "in", "out"]
    for path in Path("out").glob("*.html"):
        assert not re.search("<(script|i>|u>|b>Bold)", page(path.stem))
        assert "&lt;script&gt;$x$ {{ 7 * 7 }}" in page(path.stem)


FORM = [
    ["Timestamp", " Student", "Set", "1A. Find it", "Q1b", "1 Reasoning", "2a", "2026 remarks"],
    ["9:00", "student 2", "", "0.3", "no", "", "", ""],
    ["9:01", "zoë example", "bcdfg", "0,25", "yes", 'Two lines;\nand "quotes"', "-8100", ""],
    ["9:02", "Student 2", "", "1/4", "no", "", "", ""],
]


@pytest.mark.parametrize("kind", [",", ";", "\t", "xlsx"])
def test_a_forms_table(kind):
    write_key()
    if kind == "xlsx":
        pd.DataFrame(FORM).replace("-8100", "-8100.0").to_excel(form := "form.xlsx", index=False)
    else:
        form = write_table("form.csv", [["Week 1"], [], *FORM], delimiter=kind)
    marks, told = marked(form)
    assert [row[-1] for row in marks.values()] == ["3.5", "1", ""]
    assert [note.split()[0] for note in told] == ["Second", "Missing:"]
    assert "Two lines;\nand &#34;quotes&#34;" in page("instructor")


def test_a_broken_row_or_a_missing_column_is_listed():
    write_key()
    Path("form.csv").write_text(
        'student,1a\nStudent 2,0,25\nZoë Example,"1"4\nStudent 3,.25', "utf-8"
    )
    marks, told = marked("form.csv")
    assert [row[-1] for row in marks.values()] == ["", "", "1"]
    assert ("too long" in told[0], "stray quotation" in told[1]) == (True, True)
    assert told[2].startswith("No submission has a column or a line for '1b', '2a'")


@pytest.mark.parametrize(
    ("key", "header", "message"),
    [
        (KEY, ["who", "1a"], "with --student-column"),
        (KEY, ["student", "1a", "1A"], "two columns named '1a'"),
        (KEY, ["who", "what"], "no header row"),
        ([], ["student", "1a"], "has no rows"),
        (KEY + KEY[:1], ["student", "1a"], "incomplete or repeated"),
        ([("1a", "", "0", "1")], ["student", "1a"], "incomplete or repeated"),
        ([("1a", "1", "-0.1", "1")], ["student", "1a"], "negative tolerance"),
        ([("1a", "1", "wide", "1")], ["student", "1a"], "Each tolerance must be"),
    ],
)
def test_a_fault_of_the_instructors_is_refused(key, header, message):
    write_key(key=key)
    with pytest.raises(ValueError, match=message):
        marked(write_table("form.csv", [header, ["Student 2", "1"]]))
    assert not Path("out").exists()


def test_marks_are_replaced_until_they_are_edited():
    write_key()
    assert marked(write_table("form.csv", FORM[:2]))[0]["Student 2"][-1] == "0"
    assert marked(write_table("form.csv", FORM))[0]["Student 2"][-1] == "1"
    edited = write_table("out/marks.csv", [["student", "total"], ["Student 2", "9"]]).read_bytes()
    with pytest.raises(ValueError, match=r"marks\.csv .* may have work in it"):
        marked("form.csv")
    assert Path("out/marks.csv").read_bytes() == edited


def test_the_tenth_upload_comes_after_the_ninth():
    write_key()
    hand_in("set-9.ipynb", "Student 2", 'answer_1a = "0.9"')
    hand_in("set-10.ipynb", "Student 2")
    assert marked("in")[0]["Student 2"][0] == "1"


def test_a_column_of_reasoning_never_displaces_the_answer():
    write_key()
    rows = [["student", "1a reasoning", "1a", "1(b)"], ["Student 2", "By symmetry", "1/4", "yes"]]
    assert marked(write_table("form.csv", rows))[0]["Student 2"] == ["1", "0.5", "0", "1.5"]


def run_in_order(*cells):
    """Hand in code cells, each with its execution count and what it printed or raised."""
    notebook = [{"cell_type": "code", "source": "# Student: Student 2"}]
    for source, count, shown in cells:
        output = {"output_type": "error"} if shown == "error" else {"text": shown}
        notebook.append({"source": source, "execution_count": count, "outputs": [output]})
    Path("set.ipynb").write_text(json.dumps({"cells": notebook}))
    marks, told = marked("set.ipynb")
    return marks["Student 2"][:3], [each for each in told if " to " in each]


@pytest.mark.parametrize(("value", "points"), [("0.75", "0"), ("0.25", "1")])
@pytest.mark.parametrize(("count", "is_stale"), [(1, False), (4, True)])
def test_a_value_from_before_a_cell_was_rerun_is_pointed_out(value, points, count, is_stale):
    write_key()
    marks, notes = run_in_order(
        ("p = 1/4", count, ""),
        ("answer_1a = p\nanswer_1b = 'yes'; answer_2a = -8100", 2, ""),
        ("show_answers(globals())", 3, f"1a: p has the value {value}\n1b: yes is read as yes\n"),
        ("print('A cell below the last')", 5, ""),
    )
    assert marks == [points, "0.5", "2"]
    assert [f"1a: 'p = {value}'" in note for note in notes] == [True] * is_stale
    for name in ("instructor", "feedback-Student-2"):
        assert page(name).count("may be out of date") == is_stale


@pytest.mark.parametrize("typed", ["n", '"n"', "-n * 100"])
def test_a_variable_whose_value_was_never_shown(typed):
    write_key()
    marks, notes = run_in_order(
        ("answer_1a = 25%\nanswer_1b = 'I think so'", 1, "error"),
        (f"n = 81\nanswer_2a = {typed}", None, ""),
        ("show_answers(globals())", None, ""),
    )
    assert marks == ["1", "0", "0"]
    assert ["last cell was not run" in note for note in notes] == [False, True]
    assert page("feedback-Student-2").count("last cell was not run") == 1


def test_code_in_a_cell_that_failed():
    write_key()
    _, notes = run_in_order(
        ("answer_1a = 25%\nanswer_2a = -n * 100", 1, "error"),
        ("show_answers(globals())", 2, "2a: -n * 100 CANNOT BE READ. Give one number"),
    )
    assert ["stopped with an error" in note for note in notes] == [True]


def test_what_was_not_marked_stays_listed_until_it_is_read_again():
    def listed():
        return re.findall(r"<li>(?:Not marked: |Unknown .*? in )in.(\w)", page("instructor"))

    write_key()
    hand_in("a.ipynb", "Studnet 2")
    hand_in("b.ipynb", "Student 3", "answer_1a = 0.3", code="XXXXX")
    Path("in/c.ipynb").write_text("{")
    hand_in("d.ipynb", "Zoë Example", "answer_1a = 0.7")
    for _ in range(2):
        marked("in")
        assert listed() == ["a", "b", "c"]
    hand_in("a.ipynb", "Zoë Example", "answer_1a = 0.9")  # another's file, of the same name
    marked("in/a.ipynb")
    assert listed() == ["a", "b", "c"]
    shutil.rmtree("in")
    hand_in("mended.ipynb", "Student 2")
    hand_in("c.ipynb", "Zoë Example", "answer_1a = 0.8")
    marked("in")
    assert listed() == ["b"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"gradebook": []', '"gradebook": 5'),
        ('"awards": {}', '"awards": {"1a": ["x"]}'),
        ('"1a": "0.3"', '"1a": 0.3'),
        ('"problems": {}', '"problems": null'),
        ('"students": {', '"students": ['),
    ],
)
def test_a_damaged_record_is_named(old, new):
    write_key()
    marked(write_table("form.csv", FORM))
    record = Path("out/marks.json")
    record.write_text(record.read_text().replace(old, new))
    with pytest.raises(ValueError, match=r"marks\.json is damaged"):
        marked("form.csv")
