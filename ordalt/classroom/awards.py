"""The instructor's own points and comments, which have the last word."""

import re
from pathlib import Path

from ordalt.classroom.keys import number
from ordalt.classroom.records import EXCUSED, Student
from ordalt.classroom.roster import whose
from ordalt.common.texts import key_of, quoted, suggestion
from ordalt.reporting.tables import DAMAGED, Tell, read_table

_COLUMNS = "student", "question", "points", "comment"
_EXCUSALS = {"ex": "EX", "excused": EXCUSED, "": ""}  # a blank withdraws one


def award(path: Path, students: dict[str, Student], tell: Tell) -> None:
    """A part's points replace its mark, and those for reasoning are added to the total."""
    names, seen = {who: each.name for who, each in students.items()}, set()
    table = read_table(path, ["student", "question"], tell)
    if ignored := [title for key, title in table.titles.items() if key and key not in _COLUMNS]:
        tell(f"Ignoring {quoted(ignored)} in {path.name}; only {quoted(_COLUMNS)} are read.")
    for row in table.rows.values():
        where = f"In {path.name}, the row {quoted(row.values(), 3)}"
        if not row.keys() >= {"student", "question", "points"}:
            fault = row.get(DAMAGED, "It needs the columns student, question and points.")
            raise ValueError(f"Cannot read {path.name}. {fault}")
        if not (who := whose(row["student"], names)):
            hint = suggestion(row["student"], names.values())
            raise ValueError(f"{where} names nobody in the key.{hint}")
        student, label = students[who], key_of(row["question"])
        parts = {key_of(each["question"]): each["question"] for each in student.key}
        numbers = {"", *student.problems, *(re.sub(r"\D", "", part) for part in parts)}
        is_excusal = label == "total" and key_of(row["points"]) in _EXCUSALS
        if label in parts:
            label = parts[label]
        elif is_excusal:
            label, student.excused = "total", _EXCUSALS[key_of(row["points"])]
        elif label and (problem := label.replace("reasoning", "").strip(" _")) in numbers:
            label = f"{problem} reasoning".strip()
        else:
            raise ValueError(
                f"{where} must name a part, as 1a does, or reasoning, as 1 does. To excuse a "
                "student, give the question total and the points EX or excused."
            )
        if (who, label) in seen:
            raise ValueError(f"{where} repeats an earlier one's student and question; keep one.")
        seen.add((who, label))
        has_points = row["points"] and not is_excusal
        points = float(number(row["points"], f"{where}'s points")) if has_points else None
        student.awards[label] = points, row.get("comment", "")
