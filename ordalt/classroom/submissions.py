"""Read one student's answers and reasoning from a notebook, or a class's from a form's table."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ordalt.classroom.roster import name_in, named_table
from ordalt.classroom.typed import ANSWER, typed_answers
from ordalt.display.exercises.numbers import readings
from ordalt.reporting.tables import DAMAGED, Tell

READ_BACK = """\
# Run all the cells to see how your answers will be read.
# This does not say which are right.
from ordalt.classroom import show_answers

show_answers(globals())"""

_COLUMN = re.compile(
    r"(?:q|question|problem|answer|reasoning)?_?(\d{1,3})\(?([a-z]?)(?![a-z\d])\)?"
)
_SET_COLUMN = re.compile(r"^set\W*$|set.?code")
# These read back what problem_set.ipynb puts in a hand-out.
_IDENTITY = re.compile(r"^# (Student|Set): (.*)", re.MULTILINE)
_HEADING = re.compile(r"## (\d+)\. .*")
_STATEMENT = re.compile(r"(?s)## (\d+)\. (?:(?!## ).)*?(\n- \*\*\1[a-z]\.\*\* [^\n]*+)+\n\n[^\n]*")
_READ_OUT = re.compile(r"(?m)^(\d+[a-z]): (.*) (?:has the value (.*)|CANNOT BE READ)")
_PROMPTS = ("*Double-click here, and write your reasoning.*", "import ordalt as oa")


@dataclass
class Submission:
    """One notebook or row. `written` holds the reasoning, by the problem's number.

    `doubts` says, by label, why a variable's value may be wrong or absent: stale, unrun or failed.
    """

    source: str
    student: str = ""
    set_code: str = ""
    fault: str = ""
    dated: str = ""  # text that may hold the date of handing in
    number: str = ""  # such as 2.5, for the fifth attempt that the folder's second marking read
    is_borrowed: bool = False
    is_untied: bool = False  # it lacks the set code that another attempt has
    is_chosen: bool = False
    answers: dict[str, str] = field(default_factory=dict)
    written: dict[str, list[str]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)


def statements(key: Sequence[str]) -> dict[str, str]:
    """The problems among a key's cells, by their numbers."""
    return {heading[1]: text for text in key if (heading := _HEADING.match(text))}


def from_notebook(content: bytes, source: str, keys: Mapping[str, list[str]]) -> Submission:
    """`keys` has the cells of the keys, by set code; they show which words are not a student's."""
    cells = json.loads(content)["cells"]
    texts = ["".join(cell["source"]) for cell in cells]
    identity = {name: text.strip() for name, text in _IDENTITY.findall("\n".join(texts))[::-1]}
    found = Submission(source, identity.get("Student", ""), identity.get("Set", ""), dated=source)
    if not found.student:
        found.fault = "It lacks the hand-out's line `# Student: NAME`; put that back in any cell."
    code = [cell for cell in cells if cell.get("cell_type") != "markdown"]
    sources = ["".join(cell["source"]) for cell in code]
    found.answers = typed_answers([*texts, *sources])  # so that a code cell has the last word
    _add_values(found, code, sources)
    key, problem = keys.get(found.set_code, []), ""
    for cell, text in zip(cells, texts, strict=True):
        is_locked = not cell.get("metadata", {}).get("editable", True)
        ours = _statement(text, key, problem) or (text if is_locked or text in key else "")
        if heading := _HEADING.match(ours):
            problem = heading[1]
        for line in (*ours.splitlines(), *_PROMPTS, *READ_BACK.splitlines()):
            text = text.replace(line, "", 1)
        if cell.get("cell_type") != "markdown":
            text = ANSWER.sub("", text)
        if problem and text.strip():
            found.written.setdefault(problem, []).append(text.strip())
    return found


def _add_values(found: Submission, cells: list[dict], sources: list[str]) -> None:
    """Give each answer that is code the value that the last cell showed, and note any doubt."""
    shown, failed, latest = {}, [], 0
    for cell, source in zip(cells, sources, strict=True):
        count, outputs = cell.get("execution_count") or 0, cell.get("outputs", [])
        printed = "".join("".join(each.get("text", "")) for each in outputs)
        for label, typed, value in _READ_OUT.findall(printed):
            shown[label, typed] = value, "stale" if 0 < count < latest else ""
        if any(each.get("output_type") == "error" for each in outputs):
            failed += list(typed_answers([source]))
        latest = max(latest, count)
    for label, typed in found.answers.items():
        value, doubt = shown.get((label, typed), ("", "unrun"))
        is_assigned = any(re.search(rf"(?m)^{re.escape(typed[:100])} *=", s) for s in sources)
        is_bare = any(f"_{label}={typed}".replace(" ", "") in s.replace(" ", "") for s in sources)
        if value:
            found.answers[label] = f"{typed[:100]} = {value}"
        if typed and (value or is_assigned or (is_bare and not readings(typed))):
            found.doubts[label] = doubt or ("failed" if label in failed else "")


def _statement(text: str, key: Sequence[str], last: str) -> str:
    """The problem that a cell states, as it was set. Without the key, its shape must show it."""
    shaped = [each[0] for each in _STATEMENT.finditer(text) if int(each[1]) > int(last or 0)]
    stated = statements(key).values() if key else shaped
    return next((each for each in stated if each.splitlines()[0] in text), "")


def from_form(
    path: Path, questions: list[str], tell: Tell, student_columns: Sequence[str]
) -> Iterator[Submission]:
    """A column that begins 1a holds that answer, and any other that begins 1 holds reasoning."""
    table = named_table(path, questions, tell, student_columns)
    # Just 1a comes before "1a reasoning", and that before a quiz's own "1a [Score]".
    columns = sorted(table.titles, key=lambda each: (not _COLUMN.fullmatch(each), each[-1:] == "]"))
    for number, row in enumerate(table.rows.values(), start=1):
        found = Submission(f"response {number} of {path.name}", name_in(row, table.names))
        found.fault = row.get(DAMAGED, "")
        for column in [] if found.fault else columns:
            if _SET_COLUMN.search(column):
                found.set_code = row[column]
            elif not (label := _COLUMN.match(column)):
                found.dated += f"|{row[column]}"
            elif label[2] and label[1] + label[2] not in found.answers:
                found.answers[label[1] + label[2]] = row[column]
            elif row[column] and not column.endswith("]"):
                found.written.setdefault(label[1], []).append(row[column])
        yield found
