"""What marking writes: marks.csv, a page for each student, and the instructor's page and notes."""

import html
import re
from pathlib import Path
from typing import Any

from ordalt.classroom.attempts import by_date
from ordalt.classroom.keys import number, verdict_on
from ordalt.classroom.records import Student
from ordalt.classroom.submissions import Submission
from ordalt.common.texts import key_of, quoted
from ordalt.reporting import folders, pages
from ordalt.reporting.tables import Row, csv_file

_FAULTS = {
    "unreadable": "Unreadable answer",
    "date": "A spreadsheet seems to have made a date of the answer",
    "rounded": "Only rounding spoils the answer",
}
_DOUBTS = {
    "stale": "The last cell was not run again after other cells, so its value may be out of date.",
    "unrun": "The last cell was not run after this was typed, or it failed, so no value is saved.",
    "failed": "Its cell stopped with an error, so its value may be wrong or missing.",
}
_IMPORT = re.compile(r"(?m)^(from [\w.]+ )?import ([\w.*]+( as \w+)?(, ?| *(#.*)?$))+(?<!,)$\n?")
_FEEDBACK = pages.own_template(Path(__file__).parent / "templates" / "feedback.html")
_INSTRUCTOR = pages.own_template(Path(__file__).parent / "templates" / "instructor.html")
# A typesetter would add 2 MB to each page, and the problems need little of one.
_FORMATS = (
    (r"\\(?:boldsymbol|mathrm)\{(\w+)\}|\$+|\\(?:begin|end)\{pmatrix\} ?", r"\1"),
    (r"_(?:\{(.*?)\}|(\\?\w+|\+))", r"<sub>\1\2</sub>"),
    (r"\^(?:\{(.*?)\}|(\w))", r"<sup>\1\2</sup>"),
    (r" &amp; (?=[-\d])", "\t"),
    (r" \\\\ ", "\n"),
    (r"\\(alpha|chi|kappa|lambda|Lambda)\b", r"&\1;"),
    (r"(?m)^- \*\*(.*?)\*\*", r"<b>\1</b>"),
)


def total_of(student: Student) -> str:
    """Empty if nothing was marked, and a word if the student is excused."""
    return marked(student, [])["total"]


def on_attempts(student: Student, command: str) -> list[str]:
    """Notes on a second submission and on what was taken back. `command` is this set's own."""

    def described(attempt: Submission) -> str:
        mark = sum(part["earned"] for part in _parts(student.key, attempt.answers))
        return f"{attempt.number}, {attempt.source} (mark {mark:g})"

    notes = [
        f"Taken back from {student.name}: {described(each)}. To count it: {command} --choose "
        f"{each.number}"
        for each in student.taken_back
    ]
    if student.attempts[1:]:
        *others, last = student.attempts
        order = "date" if by_date(student.attempts) else "name, row or run, as no dates settle it"
        why = f"The latest with answers counts, by {order}"
        if last.is_chosen or (not last.is_untied and others[-1].is_untied):
            why = "You chose it" if last.is_chosen else "Work with no set code may be another set's"
        notes.append(
            f"Second submission from {student.name}: {described(last)} replaces "
            f"{'; '.join(map(described, others))}. {why}. To count another: {command} --choose "
            f"{others[-1].number}"
        )
    return notes


def marked(student: Student, notes: list[str]) -> dict[str, Any]:
    """A student's marks, as the pages show them. What is amiss goes into `notes`."""
    name, attempts = student.name, student.attempts
    parts = _parts(student.key, attempts[-1].answers) if attempts else []
    awarded = {label: award[0] for label, award in student.awards.items() if award[0] is not None}
    points = {part["question"]: part["earned"] for part in parts} | awarded
    for part in parts:
        label = part["question"]
        part["doubt"] = _DOUBTS.get(attempts[-1].doubts.get(key_of(label), ""), "")
        if (part["verdict"] in _FAULTS or part["doubt"]) and label not in awarded:
            fault = _FAULTS.get(part["verdict"], f"Doubtful answer, marked {part['verdict']},")
            what = f"{label}: {quoted([part['given']])}. {part['doubt']}"
            notes.append(f"{fault} from {name} to {what}".strip())
    if not points and not student.excused:
        notes.append(f"Missing: nothing from {name} was marked.")
    elif attempts and not any(attempts[-1].answers.values()):
        notes.append(f"No answers from {name} in {attempts[-1].source}.")
    total = student.excused or (f"{sum(points.values()):g}" if points else "")
    parts = parts or _parts(student.key, {})
    for label, worth in ((part["question"], part["worth"]) for part in parts):
        if not 0 <= (given := awarded.get(label, 0)) <= worth:
            notes.append(f"{name} is awarded {given:g} for {label}, which is worth {worth:g}.")
    cells = attempts[-1].written if attempts else {}
    texts = {n: _IMPORT.sub("", "\n\n".join(each)).strip() for n, each in cells.items()}
    written = {problem: text for problem, text in texts.items() if text}
    return dict(vars(student), name=name, parts=parts, points=points, total=total, written=written)


def _parts(key: list[Row], answers: dict[str, str]) -> list[dict[str, Any]]:
    parts = []
    for row in key:
        given = answers.get(key_of(row["question"]), "")
        verdict, worth = verdict_on(given, row), float(number(row["points"], "Each of points"))
        earned = worth if verdict == "right" else 0
        parts.append({**row, "given": given, "verdict": verdict, "worth": worth, "earned": earned})
    return parts


def files(students: list[dict[str, Any]], **about: Any) -> folders.Files:
    """marks.csv, with a column for any reasoning that got points, and the pages `about` the set."""
    questions = dict.fromkeys(row["question"] for each in students for row in each["key"])
    questions |= dict.fromkeys(sorted(label for each in students for label in each["points"]))
    table, made = [["student", *questions, "total"]], {}
    stems = pages.file_stems("feedback", [each["name"] for each in students])
    for student, stem in zip(students, stems, strict=True):
        points = {label: f"{each:g}" for label, each in student["points"].items()}
        table.append([student["name"], *(points.get(q, "") for q in questions), student["total"]])
        student["page"] = f"{stem}.html"
        made[student["page"]] = pages.render(_FEEDBACK, student=student, stated=_stated)
    made["instructor.html"] = pages.render(_INSTRUCTOR, students=students, **about)
    return {"marks.csv": csv_file(table), **made}


def _stated(problem: str) -> str:
    """A problem's Markdown and mathematics as plain HTML."""
    text = html.escape(problem)
    for pattern, replacement in _FORMATS:
        text = re.sub(pattern, replacement, text)
    return text
