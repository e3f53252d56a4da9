"""Class lists, uploads, gradebooks and awards, as learning platforms and instructors write them."""

import csv
import io
import json
import shlex
import shutil
from pathlib import Path
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import nbformat
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ordalt.classroom import uploads
from ordalt.classroom.feedback import total_of
from ordalt.classroom.gradebook import filled_in, lines_of
from ordalt.classroom.records import Student
from ordalt.classroom.roster import class_list, student_key
from tests.classroom.term import fill_in, ordalt, rows, set_for, snapshot, totals, unpack

ADA, BO, CY = "Quill, Ada", "Ödman, Bo", "Tarn, Cy"
KEY_ROW = {"question": "1a", "answer": "1", "tolerance": "0", "points": "6", "set": ""}


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    unpack("platforms")


def mark(*arguments, status=0):
    """What was told, except who is missing and which set this is."""
    told = ordalt("mark", "answers.csv", *arguments, "--out", "marks", status=status)
    return [line for line in told.splitlines() if not line.startswith(("Missing", "This run"))]


def write(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def students(name, *columns):
    told = []
    table = class_list(Path(name), [], told.append, columns)
    return [row["student"] for row in table.rows.values()], "\n".join(told)


@pytest.mark.parametrize("separator", ",;\t")
def test_rows_that_are_not_students_are_named(separator):
    lines = list(csv.reader(Path("canvas.csv").read_text("utf-8").splitlines()))
    with Path("canvas.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(lines)
    names, told = students("canvas.csv")
    assert (names, "Points Possible" in told, "Student, Test" in told) == (
        [ADA, BO, CY],
        True,
        True,
    )


@pytest.mark.parametrize(
    "text",
    [
        "student,email\nA,\nB,b@example.org\nC,c@example.org",
        "student,email,section\nA,a@example.org,1\nB,b@example.org,2\nC,,1",
        "student,ID number,email\nA,1,a@example.org\nB,,b@example.org\nC,3,c@example.org",
        "student,quiz 1,quiz 2\nA,1,2\nB,,\nC,3,4",
        "student,quiz 1,quiz 2\nA,7.50,12/20\nB,,\nC,10.25,15/20",
        "student,handed in,quiz\nA,2026-10-01,2\nB,,\nC,2026-10-02,2",
        "student,remark,quiz\nA,late,2\nB,,\nC,,",
    ],
)
def test_a_blank_leaves_no_student_out(text):
    assert students(write("class.csv", text)) == (["A", "B", "C"], "")


@pytest.mark.usefixtures("in_process")
def test_the_advice_for_namesakes_works():
    advice = '--student-column "Student" --student-column "ID"'
    assert advice in set_for("same_name.csv", 2, "keys", status=1)
    flags = shlex.split(advice)
    set_for("same_name.csv", 2, "keys", *flags)
    assert {row["student"] for row in rows("keys/answers.csv")} == {f"{ADA} 101", f"{ADA} 102"}
    form = write("form.csv", f"student,1a\nAda Quill 102,{rows('keys/answers.csv')[6]['answer']}")
    book = ["--gradebook", "same_name.csv", "--grade-column", "Set"]
    ordalt("mark", "keys/answers.csv", form, *book, *flags, "--out", "marks")
    assert [row["Set"] for row in rows("marks/gradebook.csv")] == ["", "1"]


def test_names_in_another_language():
    write("de.csv", "Name;Vorname;Matrikelnummer\nPunkte;;\nQuill;Ada;01\nTarn;Cy;02")
    assert students("de.csv", "Vorname", "Name")[0] == ["Ada Quill", "Cy Tarn"]
    with pytest.raises(ValueError, match="has the columns 'Name', 'Vorname'"):
        students("de.csv", "Vornamen", "Name")
    assert "is for a problem set" in set_for(None, 2, "sets", "--student-column", "Name", status=1)


def test_ids_are_known_by_their_values():
    names, told = students("german.csv", "Vorname", "Nachname")
    assert names == ["Ada Quill", "Bo Ödman", "Cy Tarn"]
    assert ("'Datum'" in told, "'Punkte'" in told) == (True, True)
    write("fi.csv", "Nimi,Tunnus,Koe\nPisteet,,6\nQuill,aquill,\nTarn,ctarn,")
    assert students("fi.csv", "Nimi")[0] == ["Quill", "Tarn"]
    assert students("canvas_split.csv")[0] == ["Ada Quill", "Bo Ödman"]


def test_a_visible_sheet_comes_first_and_two_are_refused_unless_they_were_kept():
    assert students("hidden_sheet.xlsx") == ([ADA, BO, CY], "")
    book = openpyxl.load_workbook("hidden_sheet.xlsx")
    for sheet in book:
        sheet.sheet_state = "visible"
    book.save("two.xlsx")
    with pytest.raises(ValueError, match="all have such columns"):
        students("two.xlsx")
    assert students(shutil.copy("two.xlsx", "kept-export-1-two.xlsx"))[0]


@pytest.mark.parametrize(
    ("handed_in", "marks", "note"),
    [
        ("blank_too", "2", "9001_mine.ipynb (mark 2) replaces"),
        ("attempts", "2", "900 PM/set.ipynb (mark 0)"),
        ("newest_first.csv", "2", "response 2 of newest_first.csv (mark 0)"),
        ("submissions.zip", "222", None),
        ("zipped", "222", None),
        ("sidecars", "222", "Passed over"),
        ("borrowed", "2", f"is named for {BO}"),
        ("first_last.csv", "2", None),
        ("quiz_columns.csv", "2", None),
        ("set_code_column.csv", "", "has the set code 'ZZZZZ'"),
    ],
)
def test_what_is_handed_in(handed_in, marks, note):
    told = mark(handed_in)
    assert "".join(totals().values()) == marks
    assert [note in line.replace("\\", "/") for line in told] == ([True] if note else [])


@pytest.mark.parametrize(
    ("handed_in", "note"),
    [
        ("form_dotted.csv", "by date"),
        ("day_first.zip", "by date"),
        ("form_ja.csv", "no dates settle it"),
        ("mac_borrowed.zip", f"is named for {BO}"),
    ],
)
def test_the_right_attempt_counts(handed_in, note):
    assert note in "".join(mark(handed_in))
    assert totals()[ADA] == "2"


@pytest.mark.parametrize(("inside", "folder"), [("on_time", "."), ("on_time/sub", "..")])
def test_a_checkpoint_is_passed_over_from_inside_its_folder(inside, folder, monkeypatch):
    for name in ("sub", ".ipynb_checkpoints"):
        Path("on_time", name).mkdir()
    mine = Path("on_time/a.ipynb").read_text("utf-8")
    write("on_time/.ipynb_checkpoints/a-checkpoint.ipynb", mine.replace("0.3", "0.9"))
    top = Path.cwd()
    monkeypatch.chdir(inside)
    assert "Second" not in ordalt("mark", top / "answers.csv", folder, "--out", top / "marks")
    assert totals(top / "marks")[ADA] == "2"


def test_later_runs_keep_the_others_and_the_best_claim_to_count():
    mark("on_time")
    mark("late.ipynb")
    mark("blank_too/quillada_101_9002_problem_set.ipynb")
    assert list(totals().values()) == ["2", "2", "2"]
    mark(write("again.csv", "student,1a\nAda Quill,2"))
    mark("on_time")
    mark(write("odmanbo.ipynb", Path("on_time/a.ipynb").read_text("utf-8").replace("0.3", "0.30")))
    assert list(totals().values()) == ["1", "2", "2"]


@pytest.mark.parametrize(
    ("later", "sooner", "is_sure"),
    [
        ("2026/10/01 1:00:00 PM GMT+1", "2026/10/01 9:00:00 AM GMT+1", True),
        ("2026-10-01T00:00:02", "2026-10-01T00:00:01", True),
        ("1 October 2026 12:10 PM", "1 October 2026 12:50 AM", True),
        ("1/10/2026 9:00", "30/9/2026 9:00", True),
        ("10/1/26 9:00", "9/30/26 9:00", True),
        ("2.10.2026", "1.10.2026", True),
        ("1/10/2026 9:00", "2/9/2026 9:00", False),
        ("2026-10-01 09:00", "", False),
        ("2026/10/01 2:00:00 p.m. EST", "2026/10/01 9:00:00 a.m. EST", True),
        ("1/10/2026 2:00 p. m.", "1/10/2026 9:00 a. m.", True),
        ("2026-10-01 14:00:00 UTC", "2026-10-01 09:00:00 UTC", True),
        ("2026/10/02 2:00:00 午前", "2026/10/01 9:00:00 午後", True),
        ("2026/10/01 9:00:00 午後", "2026/10/01 2:00:00 午前", False),
        ("2026/10/01 2:00:00 午後", "2026/10/01 12:30:00 午後", False),
    ],
)
def test_a_date_settles_the_order_only_if_it_leaves_no_doubt(later, sooner, is_sure):
    (note,) = mark(
        write("form.csv", f"When,student,1a,1b\n{later},Ada Quill,2,\n{sooner},Ada Quill,9,")
    )
    assert (totals()[ADA], "by date" in note) == ("1" if is_sure else "0", is_sure)


def test_a_zip_is_read_within_its_caps_and_never_unpacked(monkeypatch):
    monkeypatch.setattr(uploads, "_MAX_BYTES", 5000)
    for name, content, method in ("big", " " * 6000, ZIP_DEFLATED), ("odd", "{}", ZIP_BZIP2):
        with ZipFile(f"{name}.zip", "w", method) as archive:
            archive.writestr("set.ipynb", content)
    with ZipFile("class.zip", "w") as archive:
        archive.writestr("../../late.ipynb", Path("late.ipynb").read_bytes())
        archive.write("zipped/quillada_101_9001_work.zip")
        for name in ("big.zip", "odd.zip"):
            archive.write(name)
        for name in ("Thumbs.db", "__MACOSX/._set.ipynb", "cut.zip"):
            archive.writestr(name, "PK")
    before = snapshot(".")
    told = mark("class.zip")
    assert [line.split()[0] for line in told] == ["Passed", "Not", "Not", "Not"]
    assert list(totals().values()) == ["2", "", "2"]
    assert {name.split("/")[0] for name in snapshot(".").keys() - before} == {"marks"}
    monkeypatch.setattr(uploads, "_MAX_CLASS_BYTES", 1000)
    assert "unpacks to over" in mark("class.zip", status=1)[0]


@pytest.mark.parametrize("has_keys", [True, False])
@pytest.mark.parametrize("has_metadata", [True, False])
def test_students_type_anywhere(has_keys, has_metadata):
    unpack("released")
    fill_in("sets/problem_set-Quill-Ada.ipynb", {"1a": "4"}, "mine.ipynb")
    notebook = nbformat.read("mine.ipynb", as_version=4)
    cells = notebook.cells
    cells[4].source += "\n\nIn the problem's cell."
    cells[6].source = "## 2. My second step\n\nanswer_1a = 99 was my first try"
    cells[8].source = "p = 23 / 60\nanswer_2a = p\nanswer_2b = q"
    cells[9].source = "answer_3a = -2"
    saved = "2a: p has the value 0.38333\n2b: other has the value 10.75\n"
    cells[-2].outputs = [nbformat.v4.new_output("stream", text=saved)]
    for cell in cells:
        cell.metadata = cell.metadata if has_metadata else {}
    nbformat.write(notebook, "mine.ipynb")
    key = "keys/answers.csv" if has_keys else shutil.copy("keys/answers.csv", ".")
    ordalt("mark", key, "mine.ipynb", "--out", "out")
    assert list(rows("out/marks.csv")[0].values()) == [ADA, *"101010", "3"]
    record = json.loads(Path("out/marks.json").read_bytes())
    assert record["students"]["quill,ada"]["attempts"][0]["written"] == {
        "1": ["In the problem's cell.", cells[6].source],
        "2": ["p = 23 / 60", "answer_3a = -2"],
    }
    page = Path("out/feedback-Quill-Ada.html").read_text("utf-8")
    assert ("<b>3a.</b> Find U from the categories&#x27; scores s<sub>j</sub>." in page) == has_keys


def test_a_date_and_a_rounded_answer_are_pointed_out():
    book = openpyxl.Workbook()
    book.active.append(["student", "1a", "1b"])
    book.active.append([ADA, openpyxl.utils.datetime.from_excel(46025), "0.3"])
    book.save("form.xlsx")
    write("answers.csv", Path("answers.csv").read_text("utf-8").replace("0.3,", "0.33,"))
    date, rounded = mark("form.xlsx")
    assert ("made a date" in date, "Only rounding" in rounded) == (True, True)
    page = Path("marks/feedback-Quill-Ada.html").read_text("utf-8")
    assert ("into a date" in page, "only by rounding" in page) == (True, True)


def test_awards_reach_everything_and_stay_until_withdrawn():
    head = "student,question,points,comment\n"
    lines = (
        'Ada Quill,1A,"0,5",<i>Half</i>\nAda Quill,1,2,Neat\nCy Tarn,1b,1,On paper\nBo Ödman,1a,,Hm'
    )
    book = ["--gradebook", "canvas.csv", "--grade-column", "Set 1 (5501)"]
    mark("on_time", "--scale", "no", "--awards", write("awards.csv", head + lines), *book)
    mark("on_time")
    assert [list(row.values())[1:] for row in rows("marks/marks.csv")] == [
        ["0.5", "1", "2", "3.5"],
        ["1", "1", "", "2"],
        ["", "1", "", "1"],
    ]
    assert [row[book[-1]] for row in rows("marks/gradebook.csv")] == ["6.00", "3.5", "2", "1", ""]
    page = Path("marks/feedback-Quill-Ada.html").read_text("utf-8")
    assert [w for w in ("&lt;i&gt;Half", "Neat", "1.5 of 2", "<b>3.5</b>") if w not in page] == []
    mark("--awards", write("awards.csv", head + "Ada Quill,1a,,\nAda Quill,1 reasoning,,"))
    assert list(totals().values()) == ["2", "2", "1"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("Ada Quil,1a,1", "names nobody"),
        ("Ada Quill,1z,1", "must name a part"),
        ("Ada Quill,7,1", "must name a part"),
        ("Ada Quill,1a,lots", "must be a finite number"),
        ("Ada Quill,1a,1\nquill ada,1a,0", "repeats"),
        ("Ada Quill,1a,0,5", "too long"),
    ],
)
def test_a_faulty_award_changes_nothing(lines, message):
    mark("on_time")
    before = snapshot("marks")
    awards = write("awards.csv", f"student,question,points\n{lines}")
    assert message in mark("late.ipynb", "--awards", awards, status=1)[-1]
    assert snapshot("marks") == before


def test_whoever_is_in_only_one_is_named_and_keeps_their_cell():
    write("book.csv", "Full name;ID;Set\r\nAda Quill;007;1,25\r\nNew Student;008;-\r\nCy Tarn;9;4")
    awards = write("awards.csv", "student,question,points\nAda Quill,1a,0.5")
    book = ["--gradebook", "book.csv", "--grade-column", "set", "--filled", "replace"]
    told = mark("on_time", "--awards", awards, *book)
    assert [line.split(": ")[-1] for line in told[-4:]] == [
        "'New Student'.",
        f"'{BO}'.",
        f"{ADA} from 1,25 to 1.5.",
        f"{CY} has 4 where we have a blank.",
    ]
    expected = Path("book.csv").read_bytes().replace(b"1,25", b"1,5")
    assert Path("marks/gradebook.csv").read_bytes() == expected
    refused = mark("--gradebook", "book.csv", "--grade-column", "Full name", status=1)
    assert "holds the students' names" in refused[-1]


def with_totals(path, points):
    """The gradebook at this path, with these points by name in its column Set."""
    table, told = class_list(path, [], lambda _: None, []), []
    students = {
        student_key(name): Student([KEY_ROW | {"student": name}], awards={"1a": (float(n), "")})
        for name, n in points.items()
    }
    lines = lines_of(table, students, path.name, told.append)
    cells = {line: total_of(student) for line, student in lines.items()}
    return filled_in(path, table, {"Set": cells}, told.append)


def test_a_shorter_name_never_takes_anothers_grade():
    book = Path(write("book.csv", "name,Set\nAda Quill,\nAda Mary Quill,\n"))
    for others, first in ({}, ""), ({ADA: "1"}, "1"):
        filled = with_totals(book, {"Quill, Ada Mary": "2"} | others)
        assert filled.decode().splitlines()[1:] == [f"Ada Quill,{first}", "Ada Mary Quill,2"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.text('0é ,;\t"\n=-', max_size=5), min_size=2, max_size=2),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_only_the_grades_bytes_change(cells, separator, encoding, quoting, ending):
    def book(*grades):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
        writer.writerows([["Term 1"], [], ["student", "Remark", "Set"]])
        writer.writerows(zip(["Zoë", "B"], cells, grades, strict=True))
        return text.getvalue().encode(encoding)

    # UTF-16 with no byte order mark opens only where an earlier release kept it.
    path = Path("kept-export-1-book.csv" if encoding == "utf-16-be" else "book.csv")
    path.write_bytes(book("", "old"))
    assert with_totals(path, {"B": "0", "Zoë": "6"}) == book("6", "0")
