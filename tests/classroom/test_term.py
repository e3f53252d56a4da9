"""A term's routine, in which nothing is lost; also in the folders that release 0.3 made."""

import codecs
import csv
import gc
import os
import re
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import pytest

from ordalt import cli
from ordalt.reporting import runs
from tests.classroom.term import fill_in, ordalt, rows, set_for, snapshot, totals, unpack

pytestmark = pytest.mark.usefixtures("in_process")
EXPORTS = {
    "canvas.csv": "Set 1 (5501)",
    "canvas_posting.csv": "Set 1 (5501)",
    "classroom.csv": "Set 1",
    "moodle_grades.csv": "Assignment: Set 1 (Real)",
    "moodle_worksheet.csv": "Grade",
    "blackboard.xls": "Set 1 [Total Pts: 6 Score] |4410",
    "brightspace.csv": "Set 1 Points Grade <Numeric MaxPoints:6>",
    "gradescope.csv": "Total Score",
}


def hand_in(first_name, right, to):
    """A student's hand-out, with so many of its parts answered from the key."""
    key = [row for row in rows("keys/answers.csv") if first_name in row["student"]]
    (hand_out,) = Path("sets").glob(f"*-{first_name}*.ipynb")
    fill_in(hand_out, {row["question"]: row["answer"] for row in key[:right]}, to)


def table(path):
    content = Path(path).read_bytes()
    if content.startswith(codecs.BOM_UTF16_LE):
        return list(csv.reader(content.decode("utf-16").splitlines(), delimiter="\t"))
    return list(csv.reader(content.decode("utf-8-sig").splitlines()))


@pytest.mark.parametrize(("export", "column"), EXPORTS.items())
def test_two_weeks_from_an_export_back_to_its_gradebook(export, column):
    unpack("platforms")
    for out in ("sets", "keys"):
        set_for(export, 2, out)
    assert len(list(Path("sets").glob("*.ipynb"))) == 3
    hand_in("Ada", 6, "week1/a.ipynb")
    hand_in("Bo", 3, "week1/b.ipynb")
    hand_in("Cy", 5, "late1.ipynb")
    book = ["--gradebook", export, "--grade-column", column]
    ordalt(
        "mark",
        "keys/answers.csv",
        shutil.make_archive("1", "zip", "week1"),
        *book,
        "--out",
        "marks",
    )
    Path("awards.csv").write_text("student,question,points,comment\nBo Ödman,1,1.5,Clear.", "utf-8")
    ordalt("mark", "keys/answers.csv", "--awards", "awards.csv", "--out", "marks")

    for out in ("sets", "keys"):
        assert f"now in {Path(out, 'earlier-1')}" in set_for(export, 3, out)
    for name, right in ("Ada", 1), ("Bo", 2), ("Cy", 4):
        hand_in(name, right, f"week2/{name}.ipynb")
    shutil.copy("late1.ipynb", "week2")
    told = ordalt("mark", "keys/answers.csv", "week2", "--out", "marks")
    assert list(totals().values()) == ["1", "2", "4"]
    first_key = re.search(r"mark it against (\S+)\.", told)[1]
    ordalt("mark", first_key, "late1.ipynb", "--out", "marks")
    assert list(totals().values()) == ["6", "4.5", "5"]
    shutil.copy("marks/gradebook.csv", "first.csv")
    book = ["--gradebook", "first.csv", "--grade-column", "Set 2"]
    ordalt("mark", "keys/answers.csv", *book, "--out", "marks")

    before, after = table(export), table("marks/gradebook.csv")
    first, second = before[0].index(column), after[0].index("Set 2")
    assert after[0][-1] == ("End-of-Line Indicator" if "bright" in export else "Set 2")
    assert [cell for row in after[1:] if (cell := row.pop(second))] == ["1", "2", "4"]
    students = [row for row in before if re.search("Quill|Ödman|Tarn", str(row))]
    for row, total in zip(students, ["6", "4.5", "5"], strict=True):
        row[first] = total
    assert after[1:] == before[1:]


def test_a_late_student_is_marked_into_a_released_folder():
    unpack("released")
    before = rows("marks/marks.csv")
    ordalt("mark", "keys/answers.csv", "late/cy.ipynb", "--out", "marks")
    assert (rows("marks/marks.csv")[:2], list(totals().values())) == (before[:2], ["6", "3", "5"])
    page = Path("marks/feedback-Ödman-Bo.html").read_text("utf-8")
    assert ("&lt;b&gt;?" in page, "Sums &amp; &lt;signs&gt;\nare" in page) == (True, True)
    assert "Second" not in ordalt("mark", "keys/answers.csv", "in", "--out", "marks")


def test_released_marks_outlive_a_key_that_has_only_the_late_student():
    unpack("released")
    shutil.rmtree("keys")
    set_for(None, 2, "keys", "-p", "student", "Tarn, Cy")
    ordalt("mark", "keys/answers.csv", "late", "--out", "marks")
    assert totals() == {"Tarn, Cy": "5", "Quill, Ada": "6", "Ödman, Bo": "3"}


def test_released_marks_whose_pages_have_gone_are_kept_apart():
    unpack("released")
    os.remove("marks/feedback-Quill-Ada.html")
    before = snapshot("marks")
    assert "earlier-1" in ordalt("mark", "keys/answers.csv", "late", "--out", "marks")
    assert snapshot("marks/earlier-1") == before


def test_the_released_keys_are_made_again_as_they_were():
    unpack("released")
    before = snapshot("keys")
    assert "earlier" not in set_for("class.csv", 2, "keys")
    assert snapshot("keys").keys() == before.keys()
    assert snapshot("keys")["answers.csv"] == before["answers.csv"]


@pytest.mark.parametrize("out", ["sets", "keys"])
@pytest.mark.parametrize("who", ["Tarn, Cy", "Student 4"])
def test_another_set_moves_the_earlier_one_and_a_late_student_brings_it_back(out, who):
    unpack("released")
    first = snapshot(out)
    set_for(None, 3, out, "-p", "student", who)
    assert snapshot(f"{out}/earlier-1") == first
    Path("late.csv").write_text("student\nStudent 5")
    set_for("late.csv", 2, out)
    now = snapshot(out)
    assert {name for name in first if now[name] != first[name]} <= {"index.html", "answers.csv"}
    assert ("earlier-1" in now, "earlier-2/problem_set.ipynb" in now) == (False, True)
    linked = re.findall(r'\.html">(.*?)<', now["index.html"].decode())
    assert sorted(linked) == ["Quill, Ada", "Student 5", "Tarn, Cy", "Ödman, Bo"]


def test_nobody_gets_another_students_file():
    for name in ("Ann Lee", "Ann-Lee", "Ann, Lee", "Ann Lee"):
        set_for(None, 2, "keys", "-p", "student", name)
    Path("late.csv").write_text("student\nann. lee")
    set_for("late.csv", 2, "keys")
    names = [re.search("Key for (.*?)<", p.read_text("utf-8"))[1] for p in Path("keys").glob("*b")]
    assert sorted(names) == ["Ann Lee", "Ann, Lee", "Ann-Lee", "ann. lee"]
    assert len(rows("keys/answers.csv")) == 4 * 6


def test_an_edit_of_the_key_outlives_late_students_and_reaches_them():
    unpack("released")
    key = Path("keys/answers.csv")
    key.write_text(re.sub("(1b,.*),0.005,1,", r"\1,0.02,3,", key.read_text("utf-8")), "utf-8")
    edited = rows(key)
    set_for(None, 2, "keys", "-p", "student", "Student 4")
    set_for("class.csv", 2, "keys")
    assert rows(key)[:18] == edited
    assert [(row["tolerance"], row["points"]) for row in rows(key)[18:20]] == [
        ("0", "1"),
        ("0.02", "3"),
    ]
    ordalt("mark", key, "late", "--out", "marks")
    assert list(totals().values()) == ["8", "3", "7", ""]


@pytest.mark.parametrize("step", [1, 3])
def test_an_interrupted_class_run_changes_nothing(step, monkeypatch):
    unpack("released")
    before, execute, steps = snapshot("keys"), runs.execute, iter(range(1, 9))

    def interrupted(*arguments, **options):
        if next(steps) == step:
            raise KeyboardInterrupt
        return execute(*arguments, **options)

    monkeypatch.setattr(runs, "execute", interrupted)
    assert "nothing was written" in set_for("class.csv", 3, "keys", status=1)
    assert snapshot("keys") == before


@pytest.mark.parametrize("chapter", [2, 3])
@pytest.mark.parametrize("step", [1, 4, 8])
def test_so_does_an_interruption_just_after_a_file_is_swapped(chapter, step, monkeypatch):
    unpack("released")
    before, replace, steps = snapshot("keys"), os.replace, iter(range(1, 99))

    def interrupted(source, target):
        replace(source, target)
        if Path(target).parts[0] == "keys" and next(steps) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    assert "nothing was written" in set_for("class.csv", chapter, "keys", status=1)
    assert snapshot("keys") == before


@pytest.mark.parametrize("steps", [range(2, 99), range(9, 99)])
def test_so_does_a_second_ctrl_c_while_the_files_are_put_back(steps, monkeypatch, capsys):
    unpack("two_weeks")
    before, replace, swaps = snapshot("marks"), os.replace, count(1)

    def interrupted(source, target):
        replace(source, target)
        if Path(target).parts[0] == "marks" and next(swaps) in steps:
            handler = handlers[signal.SIGINT]
            if callable(handler):
                handler(signal.SIGINT, None)

    handlers = {signal.SIGINT: signal.default_int_handler}
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setattr(os, "replace", interrupted)
    monkeypatch.setattr(signal, "getsignal", handlers.get)
    monkeypatch.setattr(gc, "set_threshold", lambda _: None)
    monkeypatch.setattr(
        sys, "argv", ["ordalt", "mark", "keys/earlier-1/answers.csv", "late", "--out", "marks"]
    )
    with pytest.raises(SystemExit):
        cli.main()
    assert "nothing was written" in capsys.readouterr().err
    assert snapshot("marks") == before


def test_a_run_that_marks_nobody_changes_nothing():
    unpack("released")
    Path("empty").mkdir()
    before = snapshot("marks")
    assert "Nobody was marked" in ordalt("mark", "keys/answers.csv", "empty", "--out", "marks")
    set_for("class.csv", 3, "keys")
    assert "Nobody was marked" in ordalt("mark", "keys/answers.csv", "in", "--out", "marks")
    assert snapshot("marks") == before
