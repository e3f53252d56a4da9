"""gradebook.csv is true after any run: each set's totals, in the newest export."""

import csv
import os
import shutil
from pathlib import Path

import pytest

from tests.classroom.term import ordalt, rows, snapshot, unpack
from tests.classroom.weeks import (
    BLANK,
    COLUMNS,
    NAMES,
    award,
    book,
    column,
    export,
    mark,
    page,
    work,
)


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    unpack("platforms")


@pytest.fixture
def two_weeks():
    empty = dict.fromkeys(COLUMNS.values(), BLANK)
    mark(1, work(2, 1), *book(export("first.csv", {"Quiz": "555"} | empty), "Set 1"))
    second = export("second.csv", {"Quiz": "955"} | empty | {COLUMNS[1]: ["2.00", "1.00", ""]})
    return mark(2, work(0, 2, 1), *book(second, "Set 2"))


def test_a_run_and_its_page_name_the_set_its_column_and_the_export(two_weeks):
    for text in (two_weeks, page()):
        assert ("WEEK2" in text, "set's column is 'Set 2 (5502)'" in text) == (True, True)
        assert ("from second.csv" in text, "changes 0 of" in text) == (True, True)
    assert Path("marks/kept-export-2-second.csv").read_bytes() == Path("second.csv").read_bytes()


@pytest.mark.usefixtures("two_weeks")
@pytest.mark.parametrize("cells", [["2", "1", ""], BLANK])
def test_another_sets_column_is_refused(cells):
    before, third = snapshot("marks"), export("third.csv", {COLUMNS[1]: cells, COLUMNS[2]: BLANK})
    told = mark(3, work(0, 0, 0), *book(third, "Set 1"), status=1)
    assert "'Set 1 (5501)' is the column of the set in which Quill, Ada's set code is WEEK1" in told
    assert snapshot("marks") == before
    mark(3, work(0, 0, 0), *book(third, "Set 1"), "--filled", "replace")
    assert column(COLUMNS[1]) == [*"000"]


@pytest.mark.usefixtures("two_weeks")
def test_an_old_command_keeps_the_newer_export_but_a_new_download_replaces_it():
    assert "second.csv" in mark(1, work(None, None, 1), *book("first.csv", "Set 1"))
    assert column("Quiz") == [*"955"]
    os.utime("first.csv", (2e9, 2e9))
    mark(1, *book("first.csv", "Set 1"))
    assert column("Quiz") == [*"555"]


@pytest.mark.usefixtures("two_weeks")
def test_a_gradebook_that_was_edited_and_moved_away_is_made_again():
    before = Path("marks/gradebook.csv").read_bytes()
    Path("marks/gradebook.csv").write_bytes(before + b"mine")
    assert "Move it away" in mark(2, work(0), status=1)
    shutil.move("marks/gradebook.csv", "mine.csv")
    mark(2, work(0))
    assert Path("marks/gradebook.csv").read_bytes() == before
    assert "No gradebook.csv is written" in mark(3, work(0))


@pytest.mark.usefixtures("two_weeks")
def test_an_export_that_lacks_the_sets_column_is_not_answered_with_an_older_one():
    mark(2, *book(export("third.csv", {COLUMNS[2]: BLANK}), "Set 2"))
    assert list(rows("marks/gradebook.csv")[0]) == ["Student", "ID", COLUMNS[2]]
    assert "No later export has 'Set 1 (5501)'" in mark(1, work(None, None, 1))
    assert not Path("marks/gradebook.csv").exists()
    mark(1, *book(export("fourth.csv", {"Quiz": "955", COLUMNS[1]: ["2", "1", ""]}), "Set 1"))
    assert (column("Quiz"), column(COLUMNS[1])) == ([*"955"], [*"211"])


def test_sets_with_one_column_name_do_not_share_an_export():
    for week in (1, 2):
        sheet = export("sheet.csv", {"Item": [f"week {week}"] * 3, "Grade": BLANK})
        assert "column of" not in mark(week, work(week, 0), *book(sheet, "Grade"))
    mark(1, work(None, None, 2))
    assert (column("Item")[0], column("Grade")) == ("week 1", [*"102"])
    mark(2, work(None, None, 1))
    assert (column("Item")[0], column("Grade")) == ("week 2", [*"201"])
    filled = export("sheet.csv", {"Item": ["week 1"] * 3, "Grade": "102"})
    assert "is the column of" in mark(3, work(0), *book(filled, "Grade"), status=1)


def test_columns_that_we_add_go_into_any_export():
    for week in (1, 2):
        mark(week, work(week), *book(export("list.csv", {"Quiz": [week] * 3}), f"Set {week}"))
    mark(1, work(None, 0))
    assert [column(each) for each in ("Quiz", "Set 1", "Set 2")] == [
        [*"222"],
        ["1", "0", ""],
        ["2", "", ""],
    ]
    for week in (2, 3, 1, 3):
        mark(week, work(1), *book("list.csv", f"Set {week}"))
        assert list(rows("marks/gradebook.csv")[0])[3:5] == ["Set 1", "Set 2"]


def test_a_withdrawn_award_leaves_the_gradebook_but_a_grade_given_elsewhere_stays():
    mark(1, *award(NAMES[2], 5), *book(export("first.csv", {"Set 1": BLANK}), "Set 1"))
    mark(1, *award(NAMES[1], "", "Handed in on paper"))
    mark(1, *award(NAMES[0], ""))
    fresh = export("fresh.csv", {"Set 1": ["3", "4", "5.00"]})
    assert "Cy from 5.00 to blank" in mark(1, *award(NAMES[2], "", "Sorry"), *book(fresh, "Set 1"))
    assert column("Set 1") == ["3", "4", ""]


def mark_on_time(*arguments, status=0):
    flags = [*arguments, "--scale", "no", "--out", "marks"]
    return ordalt("mark", "answers.csv", "on_time.csv", *flags, status=status)


@pytest.mark.parametrize("name", ["canvas.csv", "brightspace.csv", "blackboard.xls"])
def test_the_platforms_own_column_is_filled(name):
    mark_on_time(*book(name, "Set 1"))
    encoding, separator = ("utf-16", "\t") if "xls" in name else ("utf-8-sig", ",")
    before, after = (
        list(csv.reader(Path(path).read_text(encoding).splitlines(), delimiter=separator))
        for path in (name, "marks/gradebook.csv")
    )
    (place,) = (i for i, header in enumerate(before[0]) if header.startswith("Set 1"))
    for student, total in ("Quill", "2"), ("Ödman", "1"):
        next(row for row in before if student in str(row))[place] = total
    assert after == before


def test_a_header_that_only_looks_alike_is_never_filled():
    others = dict.fromkeys(["Set 10", "Set 1.5", "Set 1b"], BLANK)
    assert "Added the column 'Set 1'" in mark_on_time(*book(export("a.csv", others), "Set 1"))
    assert [column(each) for each in others] == [BLANK] * 3
    two = export("b.csv", dict.fromkeys(["Set 1 (1)", "Set 1 resit (2)"], BLANK))
    assert '"Set 1 (1)" or "Set 1 resit (2)"' in mark_on_time(*book(two, "Set 1"), status=1)
    assert "blanks: 'Grade'" in mark_on_time(*book("moodle_worksheet.csv", "Set 1"))


@pytest.mark.parametrize(
    ("name", "header", "message"),
    [
        ("canvas.csv", "ID", "students' IDs"),
        ("canvas.csv", "SIS Login", "students' IDs"),
        ("groups.csv", "ID", "students' IDs"),
        ("moodle_worksheet.csv", "Identifier", "students' IDs"),
        ("brightspace.csv", "OrgDefinedId", "students' IDs"),
        ("ansi.csv", "Úkol č. 1", "cannot hold 'č'. Save it as CSV UTF-8"),
    ],
)
def test_a_column_that_cannot_take_grades_is_refused(name, header, message):
    assert message in mark_on_time(*book(name, header), status=1)
    assert snapshot("marks") == {}


def test_awards_that_are_withdrawn_too_large_or_have_another_column():
    assert "Ignoring 'Comments'" in mark_on_time(
        "--awards", "give.csv", *book("canvas.csv", "Set 1")
    )
    assert column(COLUMNS[1])[3] == "5"
    assert "awarded" not in mark_on_time("--awards", "withdraw.csv")
    assert column(COLUMNS[1])[3] == ""
    assert "awarded 15 for 1b, which is worth 1" in mark_on_time("--awards", "too_many.csv")


@pytest.mark.parametrize(
    ("text", "written"),
    [
        (None, b",7.50,1.5"),
        ('name,Groups,Set 1\nAda Quill,"1,2",', b",1.5"),
        ('name,Quiz,Set 1\nAda Quill,"7,50",', b',"1,5"'),
        ("name;Part;Quiz;Set 1\nAda Quill;1.2;7,5;\nBo Ödman;1;8,5;", b";1,5"),
    ],
)
def test_the_decimal_mark_is_that_of_the_tables_numbers(text, written):
    if text:
        Path("groups.csv").write_text(text, "utf-8")
    mark_on_time("--awards", "half.csv", *book("groups.csv", "Set 1"))
    assert Path("marks/gradebook.csv").read_bytes().splitlines()[1].endswith(written)


@pytest.mark.parametrize("out", ["marks", "marks-late"])
@pytest.mark.parametrize("newer", ["", "earlier-*/"])
def test_late_work_in_a_folder_of_release_4(out, newer):
    unpack("two_weeks")
    for path in Path(out).glob(f"{newer}gradebook.csv"):  # a copied folder's times mean nothing
        os.utime(path, (2e9, 2e9))
    for late, first in ("bo", ["6", "3", ""]), ("cy", ["6", "3", "5"]):
        told = ordalt("mark", "keys/earlier-1/answers.csv", f"late/{late}.ipynb", "--out", out)
        if late == "bo":  # that release left a withdrawn award in its gradebook
            assert "Cy has 5 where we have a blank" in told
            ordalt("mark", "keys/earlier-1/answers.csv", "--filled", "replace", "--out", out)
        assert ("the set on chapter 2." in told, "No export was kept" in told) == (
            True,
            late == "bo",
        )
        assert column("Quiz (5500)", out)[1:] == ["9.00", "7.00", "8.00"]
        assert [column(each, out)[1:] for each in COLUMNS.values()] == [first, ["1", "2", ""]]
    assert "did: the set on chapter 2" in page(out)
    assert ("cut.ipynb" in page(out)) == (out == "marks")  # release 4's own late run lost that note
    ordalt("mark", "keys/answers.csv", *award(NAMES[0], 1), "--out", out)
    assert [column(each, out)[1:] for each in COLUMNS.values()] == [first, ["2", "2", ""]]
