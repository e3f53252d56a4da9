"""Mark what students handed in against a run's answers.csv. Nothing of theirs is ever run."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ordalt.classroom import earlier, feedback, issued, keys, records, roster, submissions, uploads
from ordalt.classroom.attempts import in_order
from ordalt.classroom.awards import award
from ordalt.classroom.gradebook import filled_in
from ordalt.classroom.records import Student
from ordalt.classroom.submissions import Submission
from ordalt.common.texts import key_of, quoted, suggestion
from ordalt.reporting import folders
from ordalt.reporting.tables import Tell


def mark(
    answers: Path,
    handed_in: Path | None,
    out: Path,
    tell: Tell,
    *,
    awards: Path | None = None,
    gradebook: Path | None = None,
    grade_column: str | None = None,
    student_columns: Sequence[str] = (),
) -> list[Path]:
    """Add to the marks in `out`, and return the tables written. Each irregularity is told."""
    printed = issued.key_cells(answers.parent)
    students = {
        who: Student(key, submissions.statements(printed.get(key[0]["set"], [])))
        for who, key in keys.read_answers(answers, tell).items()
    }
    notes: list[str] = []
    found = _read(handed_in, students, printed, student_columns, tell) if handed_in else []
    accepted = _accepted(found, students, answers, notes)
    with earlier.staged(out, tell) as stage:
        there = [records.contents(place, records.read(place)[0]) for place in earlier.places(out)]
        home = earlier.home_of(records.contents(stage, students), there)
        known, book = records.read(home.folder) if home else ({}, [])
        for who, old in known.items():
            student = students.setdefault(who, old)
            student.attempts, student.awards = old.attempts, old.awards
            student.problems = student.problems or old.problems
        for who, attempts in accepted.items():
            students[who].attempts = in_order(students[who].attempts, attempts)
        if awards:
            award(awards, students, tell)
        marks = [feedback.marked(student, notes) for student in students.values()]
        for note in notes:
            tell(note)
        if there[0].files and not (accepted or awards or (home and gradebook)):
            tell(f"Nobody was marked, so {out} is as it was.")
            return []
        files = feedback.files(marks, notes)
        if grade_column:
            book = [grade_column, *student_columns]
        elif home and (home.folder / "gradebook.csv").exists():  # which must not fall behind
            gradebook = home.folder / "gradebook.csv"
        if gradebook and book:
            totals = {each["name"]: each["total"] for each in marks}
            files["gradebook.csv"] = filled_in(gradebook, book[0], totals, book[1:], tell)
        record = json.dumps({"students": students, "gradebook": book}, default=asdict, indent=1)
        folders.save(stage, files | {records.FILE: record.encode()})
        earlier.publish(stage, there[0], home, tell)
    return [out / name for name in files if name.endswith(".csv")]


def _read(
    place: Path, students: dict[str, Student], printed: dict, columns: Sequence[str], tell: Tell
) -> list[Submission]:
    if place.is_file() and place.suffix.lower() not in (".ipynb", ".zip"):
        questions = [row["question"] for each in students.values() for row in each.key]
        return list(submissions.from_form(place, questions, tell, columns))
    ignored: list[str] = []
    found = list(uploads.read(place, printed, ignored))
    if ignored:
        tell(f"Passed over what is not a notebook: {quoted(ignored, 3)}.")
    return found


def _accepted(
    found: list[Submission], students: dict[str, Student], answers: Path, notes: list[str]
) -> dict[str, list[Submission]]:
    """Each student's submissions that fit their key."""
    names = {who: each.name for who, each in students.items()}
    accepted: dict[str, list[Submission]] = {}
    for each in found:
        who = roster.whose(each.student, names)
        code = students[who].key[0]["set"] if who else ""
        if each.fault:
            notes.append(f"Not marked: {each.source}. {each.fault}")
        elif not who:
            hint = _other_key(answers, each.set_code) or suggestion(each.student, names.values())
            notes.append(f"Unknown name {quoted([each.student])} in {each.source}.{hint}")
        elif each.set_code and key_of(code) not in ("", key_of(each.set_code)):
            hint = " Unless it was mistyped, make the keys with the hand-outs' seed and chapters."
            notes.append(
                f"Not marked: {each.source} has the set code {quoted([each.set_code])}, but the "
                f"key for {names[who]} has {code!r}.{_other_key(answers, each.set_code) or hint}"
            )
        else:
            accepted.setdefault(who, []).append(each)
            named = (
                roster.named_in(each.source, names.values()) if each.dated == each.source else []
            )
            if named and names[who] not in named:
                each.is_borrowed = True
                notes.append(f"{each.source} is named for {named[0]}, but is {names[who]}'s set.")
    present = {label for theirs in accepted.values() for each in theirs for label in each.answers}
    asked = dict.fromkeys(row["question"] for who in accepted for row in students[who].key)
    if absent := [each for each in asked if key_of(each) not in present]:
        notes.append(f"No submission has a column or a line for {quoted(absent)}, so all earn 0.")
    return accepted


def _other_key(answers: Path, code: str) -> str:
    """Where this set code's key is, if it is among the other sets of the same folder."""
    folder = answers.parent.parent if answers.parent.match("earlier-*") else answers.parent
    for path in (place / keys.FILE for place in earlier.places(folder)):
        is_other = len(code) > 3 and path.exists() and not path.samefile(answers)
        if is_other and code.upper() in path.read_text("utf-8", "replace"):
            return f" It belongs to another set; mark it against {path}."
    return ""
