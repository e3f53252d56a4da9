"""A student's work and awards, and marks.json, from which a later run takes them up again."""

import html
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from ordalt.classroom import earlier, keys
from ordalt.classroom.entries import Entry
from ordalt.classroom.roster import EXPORT, student_key
from ordalt.classroom.submissions import Submission
from ordalt.reporting import folders
from ordalt.reporting.tables import Row, read_table

FILE = "marks.json"
EXCUSED = "excused"  # a total that is a blank in the gradebook, where EX would be refused
# Release 0.3 kept no record but its pages of feedback.
_TOP = re.compile(r"<h1>Feedback for (.*?)</h1>\s*<p>You have .*?(?: of set (\S+))?\. Your reas")
_PART = re.compile(
    r"<th>(.*?)</th><td>([^<]*)<.*\n.*\n<td>(.*?)(?: ± (.*))?</td>\n.* of (\S+)</td>"
)
_UNMARKED = re.compile(r"<li>((?:Not marked:|Unknown name) .*)</li>")
_REASONING = re.compile(r'for problem (\d+)</h2>\n<p class="written">([^<]*)')


@dataclass
class Student:
    """The last of the `attempts` counts. An award has points, or None, and a comment."""

    key: list[Row]
    problems: dict[str, str] = field(default_factory=dict)
    attempts: list[Submission] = field(default_factory=list)
    awards: dict[str, tuple[float | None, str]] = field(default_factory=dict)
    taken_back: list[Submission] = field(default_factory=list)
    excused: str = ""  # the word that stands for the total

    @property
    def name(self) -> str:
        """As the key has it."""
        return self.key[0]["student"]

    @property
    def code(self) -> str:
        """The set code. A key that has none is known by its answers."""
        return self.key[0]["set"] or " ".join(row["answer"] for row in self.key)


@dataclass(eq=False)
class Record:
    """One set's marks. `gradebook` has its column of grades, and then any columns for names.

    Each of the `unmarked` has the instructor's note as its fault. `scale` is None until it has been
    said whether totals are scaled. `entries` are those of all the folder's sets, since a run fills
    every set's column but saves only its own record.
    """

    students: dict[str, Student]
    gradebook: list[str] = field(default_factory=list)
    unmarked: list[Submission] = field(default_factory=list)
    scale: bool | None = None
    entries: dict[str, Entry] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """By the chapters in its problems' headings, or else by a set code."""
        problems = "\n".join(text for s in self.students.values() for text in s.problems.values())
        if chapters := sorted(set(re.findall(r"(?m)^## .*\(notebook (\d)", problems))):
            return f"the set on chapter{'s' * (len(chapters) > 1)} {', '.join(chapters)}"
        row = next(iter(self.students.values())).key[0]
        mark = f"set code is {row['set']}" if row["set"] else f"first answer is {row['answer']}"
        return f"the set in which {row['student']}'s {mark}"


def read(folder: Path) -> Record:
    """The set whose marks a folder holds, whichever release wrote them."""
    path, page = folder / FILE, folder / "instructor.html"
    if not path.exists():
        return Record(_released(folder), unmarked=_noted_in(page))
    damaged = ValueError(f"{path} is damaged; restore it, or choose another folder for --out.")
    if any(folder.glob("*.html")) and folders.was_edited(path):  # the pages hold its digest
        raise damaged
    try:
        stored = json.loads(path.read_bytes())
        students = {who: _student(each) for who, each in stored["students"].items()}
        unmarked = [Submission(**each) for each in stored.get("unmarked", [])] or _noted_in(page)
        entries = {key: Entry(**each) for key, each in stored.get("entries", {}).items()}
        return Record(students, stored["gradebook"], unmarked, stored.get("scale"), entries)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged from None


def _student(stored: dict) -> Student:
    stored.pop("had_points", None)  # release 0.5's way to know a withdrawn award's cell
    for name in ("attempts", "taken_back"):
        stored[name] = [Submission(**each) for each in stored.get(name, [])]
    return Student(**stored)


def _noted_in(page: Path) -> list[Submission]:
    """What was not marked, of which releases up to 0.4 kept only the notes."""
    notes = _UNMARKED.findall(page.read_text("utf-8", "replace")) if page.exists() else []
    return [Submission("", fault=html.unescape(note)) for note in notes]


def contents(folder: Path, students: dict[str, Student]) -> earlier.Contents:
    """Which set these are the marks of."""
    codes = {who: each.code for who, each in students.items()}
    problems = [each.problems.values() for each in students.values()]
    headings = {tuple(text.partition("\n")[0] for text in texts) for texts in problems}
    names = FILE, "marks.csv", "gradebook.csv", "instructor.html", "feedback-*.html", f"{EXPORT}-*"
    is_ours = students or (folder / "instructor.html").exists()
    files = [path for name in names for path in folder.glob(name) if is_ours]
    return earlier.Contents(folder, files, codes, headings)


def _released(folder: Path) -> dict[str, Student]:
    """Nobody, if a marked student's page has gone; the folder is then kept as an earlier set."""
    students = {}
    for path in sorted(folder.glob("feedback-*.html")):
        if top := _TOP.search(text := path.read_text("utf-8", "replace")):
            name, attempt, key = html.unescape(top[1]), Submission("an earlier run"), []
            for cells in _PART.findall(text):
                label, given, answer, tolerance, points = map(html.unescape, cells)
                row = name, label, answer, tolerance, points, top[2] or ""
                key.append(dict(zip(keys.COLUMNS, row, strict=True)))
                attempt.answers[label.lower()] = given
            attempt.written = {n: [html.unescape(words)] for n, words in _REASONING.findall(text)}
            students[student_key(name)] = Student(key, attempts=[attempt])
    is_whole = students and sum(map(bool, totals_in(folder).values())) <= len(students)
    return students if is_whole else {}


def totals_in(folder: Path) -> dict[str, str]:
    """As the last run gave them, by its own release's rules."""
    path = folder / "marks.csv"
    rows = read_table(path, ["student"], lambda _: None).rows.values() if path.exists() else []
    return {student_key(row["student"]): row.get("total", "") for row in rows}
