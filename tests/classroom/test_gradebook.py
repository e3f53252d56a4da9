"""gradebook.csv is true after any run: each set's totals, in the newest export."""

import csv
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from tests.classroom.term import ordalt, rows, snapshot, totals, unpack

NAMES = ["Quill, Ada", "Ödman, Bo", "Tarn, Cy"]
COLUMNS = {1: "Set 1 (5501)", 2: "Set 2 (5502)"}


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    unpack("platforms")


def write(name, lines):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(lines)
    return name


def mark(week, *arguments, status=0):
    """Against a key whose two answers are both 1."""
    header = ["student", "question", "answer", "tolerance", "points", "set"]
    key = [[name, part, 1, 0, 1, f"WEEK{week}"] for name in NAMES for part in ("1a", "1b")]
    return ordalt(
        "mark", write("key.csv", [header, *key]), *arguments, "--out", "marks", status=status
    )


def work(*right):
    """A form in which each student has so many parts right, or for None no row."""
    lines = [
        [name, int(n > 0), int(n > 1)]
        for name, n in zip(NAMES, right, strict=False)
        if n is not None
    ]
    return write("form.csv", [["student", "1a", "1b"], *lines])


def award(name, points, comment=""):
    lines = [["student", "question", "points", "comment"], [name, 1, points, comment]]
    return "--awards", write("awards.csv", lines)


def export(name, columns):
    lines = zip(NAMES, [101, 102, 103], *columns.values(), strict=True)
    return write(name, [["Student", "ID", *columns], *lines])


def book(path, column):
    return "--gradebook", path, "--grade-column", column


def column(header, folder="marks"):
    return [row[header] for row in rows(f"{folder}/gradebook.csv")]


def page(folder="marks"):
    return Path(folder, "instructor.html").read_text("utf-8").replace("&#39;", "'")


BLANK = ["", "", ""]
STEPS = st.tuples(
    st.sampled_from([1, 2]),
    st.sampled_from(["work", "award", "withdrawal", "export", "upload and export"]),
    st.integers(0, 2),
    st.integers(0, 2),
)


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(STEPS, min_size=4, max_size=10))
@example([(1, "work", 0, 2), (2, "work", 0, 1), (2, "export", 0, 0), (1, "work", 1, 1)])
@example(
    [(1, "award", 0, 2), (2, "work", 0, 1), (2, "upload and export", 0, 0), (1, "withdrawal", 0, 0)]
)
def test_any_order_of_runs_gives_the_newest_export_with_each_sets_totals(steps):
    platform = {"Quiz": ["q"] * 3, "Set 10 (5510)": BLANK} | dict.fromkeys(COLUMNS.values(), BLANK)
    earned, awarded, begun = {}, {}, set()

    def total(week, who):
        parts = [each[week, who] for each in (earned, awarded) if (week, who) in each]
        return f"{sum(parts):g}" if parts else ""

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for number, (week, step, who, points) in enumerate(steps):
            flags = []
            if step == "award":
                awarded[week, who], flags = points + 0.5, [*award(NAMES[who], points + 0.5)]
            elif step == "withdrawal":
                awarded.pop((week, who), None)
                flags = [*award(NAMES[who], "")]
            elif step == "work" or week not in begun:
                earned[week, who], flags = points, [work(*[None] * who, points)]
            if step == "upload and export" and begun:
                platform |= {header: column(header) for header in COLUMNS.values()}
            if "export" in step or week not in begun:
                platform["Quiz"] = [str(number)] * 3
                flags += book(export("export.csv", platform), f"Set {week}")
            begun.add(week)
            assert "Warning" not in mark(week, *flags)
            ours = {COLUMNS[each]: [total(each, who) for who in range(3)] for each in begun}
            assert rows("marks/gradebook.csv") == rows(export("true.csv", platform | ours))
            assert list(totals().values()) == ours[COLUMNS[week]]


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
def test_another_sets_column_gets_a_warning_and_the_slip_can_be_undone():
    third = export("third.csv", {"Quiz": "955", COLUMNS[1]: ["2", "1", ""], COLUMNS[2]: "021"})
    told = mark(1, work(None, None, 1), *book(third, "Set 2"))
    for text in (told, page()):
        assert "'Set 2 (5502)' is also the column of the set in which Quill, Ada's" in text
        assert ("changes 2 of" in text, "Ada from 0 to 2; Ödman, Bo from 2 to 1." in text) == (
            True,
            True,
        )
    assert "Warning" not in mark(1, *book(third, "Set 1"))
    assert [column(each) for each in COLUMNS.values()] == [[*"211"], [*"021"]]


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
def test_an_export_that_lacks_the_sets_column_is_passed_over():
    mark(2, *book(export("third.csv", {COLUMNS[2]: BLANK}), "Set 2"))
    assert list(rows("marks/gradebook.csv")[0]) == ["Student", "ID", COLUMNS[2]]
    assert "No later export has 'Set 1 (5501)'" in mark(1, work(None, None, 1))
    assert (column("Quiz"), column(COLUMNS[1])) == ([*"955"], [*"211"])


def test_sets_with_one_column_name_do_not_share_an_export():
    for week in (1, 2):
        sheet = export("sheet.csv", {"Item": [f"week {week}"] * 3, "Grade": BLANK})
        mark(week, work(week, 0), *book(sheet, "Grade"))
    mark(1, work(None, None, 2))
    assert (column("Item")[0], column("Grade")) == ("week 1", [*"102"])
    mark(2, work(None, None, 1))
    assert (column("Item")[0], column("Grade")) == ("week 2", [*"201"])


def test_columns_that_we_add_go_into_any_export():
    for week in (1, 2):
        mark(week, work(week), *book(export("list.csv", {"Quiz": [week] * 3}), f"Set {week}"))
    mark(1, work(None, 0))
    assert [column(each) for each in ("Quiz", "Set 1", "Set 2")] == [
        [*"222"],
        ["1", "0", ""],
        ["2", "", ""],
    ]


def test_a_withdrawn_award_leaves_the_gradebook_but_a_grade_given_elsewhere_stays():
    mark(1, *award(NAMES[2], 5))
    mark(1, *award(NAMES[1], "", "Handed in on paper"))
    mark(1, *award(NAMES[0], ""))
    fresh = export("fresh.csv", {"Set 1": ["3", "4", "5.00"]})
    assert "Cy from 5.00 to blank" in mark(1, *award(NAMES[2], "", "Sorry"), *book(fresh, "Set 1"))
    assert column("Set 1") == ["3", "4", ""]


def mark_on_time(*arguments, status=0):
    return ordalt("mark", "answers.csv", "on_time.csv", *arguments, "--out", "marks", status=status)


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
