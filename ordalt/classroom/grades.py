"""What each cell of a set's column should hold: our total, unless a person has set it."""

from dataclasses import dataclass, field

from ordalt.classroom import gradebook, keys
from ordalt.classroom.entries import Entry, meaning
from ordalt.classroom.feedback import total_of
from ordalt.classroom.records import EXCUSED, Record, Student
from ordalt.classroom.roster import student_key
from ordalt.reporting.tables import Table, column_key


def key_for(record: Record, student: Student) -> str:
    """Of the student's `Entry`. It outlives a change of the item's maximum, and of the folder."""
    return f"{gradebook.item_of(record.gradebook[0])} {student_key(student.name)} {student.code}"


@dataclass
class Draft:
    """A gradebook.csv from one export. It may be written only if it raises no question."""

    table: Table
    file: str
    export: int
    entries: dict[str, Entry]
    filled: str | None  # keep or replace, for a cell that may be a person's or ours
    cells: dict[str, dict[int, str]] = field(default_factory=dict)  # by header and line
    changed: int = 0
    notes: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    for_other_sets: list[str] = field(default_factory=list)  # answered in runs of their own

    def fill(self, record: Record, column: str, *, is_asked_for: bool) -> None:
        """Put in one set's totals."""
        most = gradebook.maximum(self.table, column)
        if question := _on_scaling(record, column, most):
            # Another set's column can be left alone, unless that would undo an upload.
            entries = [self.entries[key_for(record, each)] for each in record.students.values()]
            if is_asked_for:
                self.questions.append(question)
            elif any(each.written and each.export >= self.export for each in entries):
                self.for_other_sets.append(f"{question} That key is not the one that you gave.")
            else:
                self.notes.append(f"Left as exported: {question}")
            return
        if record.scale:
            self.notes.append(f"Totals in {column!r} are scaled to its maximum of {most:g}.")
        tell = self.notes.append if is_asked_for else lambda _: None
        cells, changed, kept, unsure = self.cells.setdefault(column, {}), [], [], []
        lines = gradebook.lines_of(self.table, record.students, self.file, tell)
        found = {line: self.table.rows[line].get(column_key(column), "") for line in lines}
        was_uploaded = any(
            meaning(found[line]) in {*self.entries[key_for(record, student)].written} - {""}
            for line, student in lines.items()
        )
        for line, student in lines.items():
            cell, total = found[line], total_of(student)
            grade, entry = "" if total == EXCUSED else total, self.entries[key_for(record, student)]
            if record.scale and most and total and not student.excused:
                grade = f"{round(float(total) * most / (_worth(student) or most), 2):g}"
            both = f"{student.name} has {cell or 'a blank'} where we have {grade or 'a blank'}"
            is_clear = entry.read(self.export, meaning(cell), total, grade, was_uploaded)
            if not is_clear and (total or student.awards or student.taken_back):
                entry.set_at = total if self.filled == "keep" else None
                unsure.append(both)
            if not entry.write(total, grade):
                kept.append(both)
            elif grade or meaning(cell):
                cells[line] = grade
                if meaning(cell) not in ("", meaning(grade)):
                    changed.append(f"{student.name} from {cell} to {grade or 'blank'}")
        self.changed += len(changed)
        for what, names in ("Changed in", changed), ("Kept as set on the platform, in", kept):
            if names:
                self.notes.append(f"{what} the column {column!r}: {'; '.join(names)}.")
        if unsure and not self.filled:
            self.questions.append(
                f"In {column!r}, {'; '.join(unsure)}. If a person set that, add --filled keep; if "
                "it is out of date, as when a gradebook was not uploaded, add --filled replace."
            )


def _worth(student: Student) -> float:
    return float(sum(keys.number(row["points"], "Each of points") for row in student.key))


def _on_scaling(record: Record, column: str, most: float | None) -> str:
    """What must be asked first, if anything. Points for reasoning may explain a difference."""
    if record.scale and not most:
        return f"{column!r} has no maximum to scale to; give an export with one, or --scale no."
    for worth in map(_worth, record.students.values()):
        if most and worth != most and record.scale is None:
            return (
                f"{column!r} is out of {most:g}, but the parts of {record.name} are worth "
                f"{worth:g}. With its key, give --scale yes to scale the totals, or --scale no."
            )
    return ""
