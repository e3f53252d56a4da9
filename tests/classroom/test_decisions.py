"""What an instructor decided stands, and a slip can be undone."""

import json
import re
import shlex
import shutil
import tempfile
from collections import defaultdict
from contextlib import chdir
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.classroom.term import ordalt, rows, snapshot, totals, unpack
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
    write,
)

GRADEBOOK = Path("marks/gradebook.csv")


@pytest.fixture
def case():
    """Marks a file of the cases' class, in which Ann and Ben earn 2 and Cat earns 0."""
    shutil.copytree(Path(__file__).with_name("cases"), ".", dirs_exist_ok=True)
    return lambda *flags, **how: ordalt("mark", "answers.csv", *flags, "--out", "marks", **how)


def paste(told):
    """Run the first command that a run printed."""
    return ordalt(*shlex.split(re.search(r": ordalt (mark .*)", told)[1]))


def fresh(one, two=BLANK):
    return export("export.csv", {COLUMNS[1]: one, COLUMNS[2]: two})


def test_an_excused_student_stays_excused(case):
    assert "Cat Fenn has EX where we have 0" in case("form.csv", *book("excused.csv", "Set 1"))
    assert column("Set 1 (7001)") == ["2.00", "2", "2", "EX"]
    case(*award("Cat Fenn", 1))
    assert column("Set 1 (7001)")[-1] == "EX"


def test_words_that_only_announce_work_are_no_decision():
    mark(1, work(2, 2, 2), *book(fresh(["Needs Grading", "-", "B+"]), "Set 1"))
    assert column(COLUMNS[1]) == ["2", "2", "B+"]


@pytest.mark.parametrize(("word", "cell"), [("ex", "EX"), ("Excused", "")])
def test_an_award_excuses_a_student_until_it_is_withdrawn(word, cell):
    mark(1, work(2, 1), *book(fresh(BLANK), "Set 1"))
    mark(1, *award(NAMES[0], word, "Get well", "total"), *book(fresh(["2", "1", "0"]), "Set 1"))
    assert "Missing" not in mark(1, *award(NAMES[2], word, question="total"))
    assert column(COLUMNS[1]) == [cell, "1", cell]
    feedback = Path("marks/feedback-Quill-Ada.html").read_text("utf-8")
    assert ("You are excused" in feedback, feedback.count("Get well")) == (True, 1)
    mark(1, *award(NAMES[0], "", question="total"), *book(fresh([cell, "1", cell]), "Set 1"))
    assert column(COLUMNS[1]) == ["2", "1", cell]


def test_a_penalty_stays_until_the_total_changes_and_outlives_a_slip():
    mark(1, work(2, 2, 2), *book(fresh(BLANK), "Set 1"))
    for _ in range(2):
        told = mark(2, work(1, 1, 1), *book(fresh(["1.50", "2.00", "2.00"]), "Set 2"))
        assert ("Ada has 1.50 where we have 2" in told, "Ada has 1.50" in page()) == (True, True)
        assert column(COLUMNS[1]) == ["1.50", "2", "2"]
    assert "Ada from 1.50 to 0" in mark(1, work(0))
    mark(1, "--take-back", 3)
    assert column(COLUMNS[1]) == ["1.50", "2", "2"]
    mark(1, *award(NAMES[0], 1))
    assert column(COLUMNS[1]) == ["3", "2", "2"]


@pytest.mark.parametrize(("right", "cell"), [(2, "1.5"), (None, "1")])
def test_and_a_slip_that_is_taken_back_with_a_fresh_export(right, cell):
    mark(1, work(right, 2), *book(fresh(BLANK), "Set 1"))
    mark(1, work(0), *book(fresh([cell, "2", ""]), "Set 1"))
    mark(1, "--take-back", 2, *book(fresh([cell, "2", ""]), "Set 1"))
    assert column(COLUMNS[1]) == [cell, "2", ""]


@pytest.mark.parametrize("week", [1, 2])
def test_an_old_export_given_again_undoes_no_decision(week):
    old = shutil.copy(fresh(BLANK), "old.csv")
    mark(1, work(2, 2, 0), *book(old, "Set 1"))
    mark(1, *book(fresh(["1", "2", "EX"]), "Set 1"))
    mark(week, work(2, 2, 0), *book(old, f"Set {week}"))
    assert column(COLUMNS[1]) == ["1", "2", "EX"]


@pytest.mark.parametrize(("answer", "cell"), [("keep", ""), ("replace", "2")])
def test_a_grade_of_ours_that_is_cleared_is_asked_about_unless_none_was_uploaded(answer, cell):
    mark(1, work(2, 2), *book(fresh(BLANK), "Set 1"))
    mark(1, *book(fresh(BLANK), "Set 1"))
    assert column(COLUMNS[1]) == ["2", "2", ""]
    assert "Ada has a blank where we have 2" in mark(1, *book(fresh(["", "2", ""]), "Set 1"))
    mark(1, "--filled", answer)
    mark(2, work(1), *book(fresh([cell, "2", ""]), "Set 2"))
    assert column(COLUMNS[1]) == [cell, "2", ""]


def test_clearing_a_persons_grade_gives_the_total():
    mark(1, work(2, 2), *book(fresh(BLANK), "Set 1"))
    for cell in ("EX", ""):
        mark(1, *book(fresh([cell, "2", ""]), "Set 1"))
    assert column(COLUMNS[1]) == ["2", "2", ""]


def test_a_set_that_lost_its_column_writes_from_no_old_export():
    mark(1, work(2, 2, 0), *book(fresh(BLANK), "Set 1"))
    mark(2, work(1, 1, 1), *book(fresh(["2", "2", "EX"]), "Set 1"), "--filled", "replace")
    assert "would put back old grades" in mark(1, *award(NAMES[0], 1))
    assert not GRADEBOOK.exists()


def test_a_worksheets_own_grade_can_be_kept():
    mark(1, work(2, 2, 2), *book(export("one.csv", {"Grade": BLANK}), "Grade"))
    second = book(export("two.csv", {"Grade": ["", "", "1.50"]}), "Grade")
    assert "--filled keep" in mark(2, work(1, 1, 0), *second, status=1)
    mark(2, work(1, 1, 0), *second, "--filled", "keep")
    assert column("Grade") == ["1", "1", "1.50"]


@pytest.mark.parametrize(
    ("header", "is_ours"),
    [("Set 1 essay (7009)", False), ("Set 1 (Real)", True), ("Set 1 Points Grade <Numeric>", True)],
)
def test_a_column_that_we_added_is_not_taken_for_another_item(header, is_ours):
    mark(1, work(2, 2, 2), *book(export("one.csv", {"Quiz": BLANK}), "Set 1"))
    mark(2, work(1), *book(export("two.csv", {header: BLANK, COLUMNS[2]: BLANK}), "Set 2"))
    assert column(header) == (["2", "2", "2"] if is_ours else BLANK)


def test_a_deleted_export_stays_deleted():
    mark(1, work(2), *book(fresh(BLANK), "Set 1"))
    Path("marks/kept-export-1-export.csv").unlink()
    assert "No gradebook.csv is written" in mark(1, work(1))
    assert not GRADEBOOK.exists()


def test_work_that_was_taken_back_counts_if_another_file_brings_it_and_there_is_no_other():
    mark(1, shutil.copy(work(2), "early.csv"))
    mark(1, "--take-back", 1)
    mark(1, work(2, 1))
    assert list(totals().values()) == ["2", "1", ""]


@pytest.mark.parametrize(("answer", "cell"), [("keep", "1"), ("replace", "2")])
def test_an_earlier_total_may_be_a_penalty_or_a_missed_upload(answer, cell):
    mark(1, work(1), *book(fresh(BLANK), "Set 1"))
    mark(1, work(2))
    assert "Ada has 1 where we have 2" in mark(2, work(0), *book(fresh(["1", "", ""]), "Set 2"))
    assert (GRADEBOOK.exists(), totals()[NAMES[0]]) == (False, "0")
    mark(2, "--filled", answer)
    assert column(COLUMNS[1])[0] == cell
    mark(2, *book(fresh([cell, "", ""], ["0", "", ""]), "Set 2"))
    assert column(COLUMNS[1])[0] == cell


def test_grades_that_a_new_folder_finds_in_its_column_are_asked_about():
    assert "--filled keep" in mark(2, work(0, 0), *book(fresh(["2", "0", "1"]), "Set 1"))
    assert not GRADEBOOK.exists()
    mark(2, *book("export.csv", "Set 2"))
    assert [column(each) for each in COLUMNS.values()] == [[*"201"], ["0", "0", ""]]


@pytest.mark.parametrize(("answer", "grades"), [("yes", ["10", "10", "5"]), ("no", [*"221"])])
def test_another_maximum_is_asked_about_once(case, answer, grades):
    assert "is out of 10, but" in case("form.csv", *book("out_of.csv", "Set 1"))
    assert (GRADEBOOK.exists(), list(totals().values())) == (False, [*"220"])
    assert ("scaled to its maximum of 10" in case("--scale", answer)) == (answer == "yes")
    case(*award("Cat Fenn", 1), *book(shutil.copy("out_of.csv", "again.csv"), "Set 1"))
    assert column("Set 1 (7001)")[1:] == grades


@pytest.mark.parametrize(
    ("name", "header"),
    [
        *((f"{name}.csv", "Set 1") for name in ("canvas", "canvas_posting", "classroom")),
        ("brightspace.csv", "Set 1"),
        ("blackboard.xls", "Set 1"),
        ("moodle_worksheet.csv", "Grade"),
        ("gradescope.csv", "Total Score"),
    ],
)
def test_each_platforms_maximum_is_found(name, header):
    unpack("platforms")
    assert "is out of 6, but" in mark(1, work(2), *book(name, header))


def test_scaled_totals_are_never_given_to_an_item_of_unknown_maximum():
    assert "no maximum" in mark(1, work(2), *book(fresh(BLANK), "Set 1"), "--scale", "yes")
    assert not GRADEBOOK.exists()


def blackboard(name, most, one, two):
    header = f"Set 1 [Total Pts: {most} Score] |4410"
    return export(name, {header: one, "Set 2 [Total Pts: 2 Score] |4411": two})


@pytest.mark.parametrize(
    ("answer", "grades"), [("yes", ["8", "1.5", "4"]), ("no", ["2", "1.5", "1"])]
)
def test_an_item_is_still_found_when_its_maximum_changes(answer, grades):
    mark(1, work(2, 2), *book(blackboard("first.csv", 2, BLANK, BLANK), "Set 1"))
    second = blackboard("second.csv", 8, ["2", "1.5", ""], BLANK)
    assert "Left as exported" in mark(2, work(1, 1, 1), *book(second, "Set 2"))
    assert "is out of 8" in mark(1, work(None, None, 1))
    assert not GRADEBOOK.exists()  # not even the one from before
    assert "second.csv" in mark(1, "--scale", answer)
    assert rows(GRADEBOOK) == rows(blackboard("true.csv", 8, grades, "111"))


def test_moodles_column_is_filled(case):
    case("form.csv", *book("moodle.csv", "Set 1"))
    assert list(rows(GRADEBOOK)[0]) == list(rows("moodle.csv")[0])
    assert column("Assignment: Set 1 (Real)") == [*"220"]


def test_a_raised_point_is_a_decimal_point(case):
    case("raised_point.csv")
    assert totals()["Ann Vale"] == "2"


def test_the_note_on_a_second_submission_undoes_it_and_nothing_is_lost(case):
    for form in ("form.csv", "wrong_week.csv"):
        case(form)
    told = paste(case("form.csv"))
    assert (totals()["Ann Vale"], "You chose it" in told) == ("2", True)
    for form in ("form.csv", "wrong_week.csv"):
        case(form)
        assert totals()["Ann Vale"] == "2"
    paste(told)
    assert totals()["Ann Vale"] == "0"


def test_a_whole_marking_is_taken_back_and_stays_so():
    mark(1, work(2, 2), *book(fresh(BLANK), "Set 1"))
    assert "--take-back 2" in mark(1, work(0, 0, 0))
    mark(1, "--take-back", 2, *book(fresh("000"), "Set 1"))
    told = mark(1, work(0, 0, 0))
    assert column(COLUMNS[1]) == ["2", "2", ""]
    paste(told)
    assert column(COLUMNS[1]) == ["0", "2", ""]


@pytest.mark.parametrize("number", ["1", "1.1", "2.10", "Ada"])
def test_a_number_that_is_not_this_sets_is_refused(number):
    for week in (1, 2):
        mark(week, work(week))
    before = snapshot("marks")
    assert f"no attempt {number} in" in mark(2, "--take-back", number, status=1)
    assert snapshot("marks") == before


@pytest.mark.parametrize(("weeks", "total"), [([1], "0"), ([2, 1], "2")])
def test_among_several_sets_work_without_a_code_replaces_none_that_has_it(weeks, total):
    for week in weeks:
        mark(
            week,
            write("coded.csv", [["student", "set", "1a", "1b"], [NAMES[0], f"WEEK{week}", 1, 1]]),
        )
    told = mark(1, work(0))
    assert (totals()[NAMES[0]], "no set code" in told) == (total, total == "2")
    paste(told)
    assert totals()[NAMES[0]] != total


def test_an_import_is_not_reasoning():
    lines = "import numpy as np, math\nfrom math import comb, prod  # tools\nimport duties are high"
    form = [["student", "1a", "1 why"], [NAMES[0], 1, lines], [NAMES[1], 1, "import scipy.stats"]]
    mark(1, write("form.csv", form))
    assert re.findall(r'class="written">([^<]*)', page()) == ["import duties are high"]


def test_a_folder_of_release_5_opens_whole():
    unpack("kept_exports")
    before, old = snapshot("marks"), {}
    for place in ("earlier-1", "."):
        old[place] = json.loads(Path("marks", place, "marks.json").read_bytes())
    for place, stored in old.items():
        ordalt("mark", f"keys/{place}/answers.csv", "--filled", "keep", "--out", "marks")
        now = json.loads(Path("marks/marks.json").read_bytes())
        assert Path("marks/marks.csv").read_bytes() == before[Path(place, "marks.csv").as_posix()]
        assert [e["fault"] for e in now["unmarked"]] == [e["fault"] for e in stored["unmarked"]]
        for who, student in stored["students"].items():
            assert all(now["students"][who][k] == student[k] for k in ("key", "problems", "awards"))
            for was, kept in zip(
                student["attempts"], now["students"][who]["attempts"], strict=True
            ):
                assert was.items() <= kept.items()
    exports = {content for name, content in before.items() if "kept-export" in name}
    assert (len(exports), exports <= set(snapshot("marks").values())) == (2, True)
    assert ("By symmetry." in page(), "numpy" in page()) == (True, False)


@pytest.mark.parametrize("is_fresh", [True, False])
def test_and_what_was_set_on_the_platform_is_safe_in_it(is_fresh):
    def run(key, *flags):
        return ordalt("mark", f"{key}/answers.csv", *flags, "--out", "marks")

    unpack("kept_exports")
    export = book(shutil.copy("second.csv", "third.csv"), "Set 2")
    Path("third.csv").write_text(
        Path("third.csv").read_text("utf-8").replace("9.00", "10"), "utf-8"
    )
    told = run("keys", *award(NAMES[0], 1), *export * is_fresh)
    assert ("Ada has 5.00 where we have 6" in told, GRADEBOOK.exists()) == (True, is_fresh)
    if not is_fresh:  # the kept export's 5 is from before that release last wrote its 6
        run("keys", "--filled", "keep")
    assert [column(each)[1:] for each in COLUMNS.values()] == [["5.00", "0", "EX"], ["2", "2", ""]]
    paste(run("keys/earlier-1", "week1.csv"))
    assert column(COLUMNS[1])[1:] == ["5.00", "3", "EX"]


def test_a_mark_that_release_5_got_wrong_is_not_taken_for_a_decision(case):
    unpack("misread")  # it read 0·25 as wrong, and wrote 1
    assert "Ann Vale from 1 to 2" in case(*book("e2.csv", "Set 1"))


class Term:
    """A plain model. A cell is its text, and the total at which a person set it or else None."""

    def __init__(self):
        self.attempts, self.awards, self.excused = defaultdict(list), {}, set()
        self.platform = {(week, who): ("", None) for week in COLUMNS for who in range(3)}
        self.export = dict(self.platform)

    def total(self, cell):
        live = [each for each in self.attempts[cell] if each["standing"] >= 0]
        counted = sorted(live, key=lambda each: each["standing"])[-1:]
        parts = [each["right"] for each in counted] + self.awards.get(cell, [])
        return "EX" if cell in self.excused else f"{sum(parts):g}" if parts else ""

    def wanted(self, cell):
        (text, set_at), total = self.export[cell], self.total(cell)
        if set_at is not None and (set_at == total or text.startswith("Inc")):
            return text, set_at
        is_scaled = cell[0] == 2 and total not in ("", "EX")
        return f"{5 * float(total):g}" if is_scaled else total, None

    def download(self, before):
        """A number that a person set is spent if its total is neither the last run's nor this."""
        for cell, (text, set_at) in self.platform.items():
            stands = set_at in (before[cell], self.total(cell)) or text.startswith("Inc")
            self.export[cell] = self.platform[cell] = text, set_at if stands else None

    def table(self, name, cells, quiz):
        header = ["Student", "ID", "Quiz", *COLUMNS.values()]
        lines = [[NAMES[i], 101 + i, quiz, cells[1, i][0], cells[2, i][0]] for i in range(3)]
        return write(name, [header, ["Points Possible", "", 9, 2, 10], *lines])

    def act(self, step, cell, points, serial):
        """Take a step, and give the flags that tell the command of it."""
        name, attempts = NAMES[cell[1]], self.attempts[cell]
        if step in ("take-back", "choose") and attempts:
            attempt = attempts[points % len(attempts)]
            attempt["standing"] = serial if step == "choose" else -1
            return [f"--{step}", attempt["number"]]
        if step in ("award", "withdrawal"):
            self.awards[cell] = [points - 0.5] * (step == "award")
            return award(name, points - 0.5 if step == "award" else "")
        if step == "excusal":
            self.excused ^= {cell}
            return award(name, "EX" * (cell in self.excused), question="total")
        marking = 1 + sum(map(len, self.attempts.values()))
        attempts.append({"right": points, "standing": 0, "number": f"{marking}.1"})
        answers = [name, int(points > 0), int(points > 1), serial]
        return [write("form.csv", [["student", "1a", "1b", "1 why"], answers])]


STEPS = st.tuples(
    st.sampled_from(["work", "work", "take-back", "choose", "award", "withdrawal", "excusal"]),
    st.tuples(st.sampled_from([1, 2]), st.integers(0, 1)),
    st.integers(0, 2),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, None, "", "", "Inc "]),
)


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(STEPS, min_size=10, max_size=16))
def test_a_term_of_markings_slips_awards_and_edits(steps):
    term, begun, is_edited, has_missed, quiz = Term(), set(), False, False, 0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for serial, (step, cell, points, exports, uploads, edit) in enumerate(steps, 1):
            week, before = cell[0], {each: term.total(each) for each in term.platform}
            flags = [*term.act(step, cell, points, serial)]
            if exports or is_edited or week not in begun:
                term.download(before)
                quiz = serial
                flags += book(term.table("export.csv", term.export, serial), COLUMNS[week])
            told = mark(week, *flags)
            assert ("--scale yes" in told) == (week == 2 and week not in begun)
            assert has_missed or "--filled" not in told
            if not GRADEBOOK.exists():
                mark(week, "--filled", "replace", *["--scale", "yes"] * ("--scale" in told))
            begun.add(week)

            wanted = {each: term.wanted(each) for each in term.platform}
            assert rows(GRADEBOOK) == rows(term.table("true.csv", wanted, quiz))
            assert list(totals().values()) == [term.total((week, who)) for who in range(3)]
            for (_, who), (text, set_at) in wanted.items():
                assert set_at is None or f"{NAMES[who]} has {text} where" in page()

            term.platform, has_missed = (
                wanted if uploads else term.platform,
                has_missed or not uploads,
            )
            if is_edited := edit is not None:
                term.platform[cell] = f"{edit}{serial}.25", term.total(cell)
