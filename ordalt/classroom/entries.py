"""What we last put in a student's cell of the gradebook, and whether a person has set it since."""

import re
from dataclasses import dataclass, field

from ordalt.common.texts import key_of, number_of

# A lone sign is how some platforms write a blank, and these words only say that work has come in.
_BLANK = re.compile(r"\W*|needs (grading|marking)|in progress")


def meaning(cell: str) -> str:
    """Equal for 2 and 2.00, and empty for a cell that holds no grade."""
    return "" if _BLANK.fullmatch(key_of(cell)) else key_of(cell)


def _is_word(cell: str) -> bool:
    return bool(cell) and number_of(cell) is None


@dataclass
class Entry:
    """One student's cell for one set, as of the last gradebook.csv. Cells go by their `meaning`."""

    total: str = ""
    written: list[str] = field(default_factory=list)  # what was ours to replace, the latest last
    export: int = 0  # the number of the export that was used
    cell: str | None = None  # as in that export; None if no record was kept, or nothing written
    set_at: str | None = None  # the total at which a person set that cell, if one did

    def read(self, export: int, cell: str, total: str, grade: str, was_uploaded: bool) -> bool:
        """Judge whose an export's cell is. False if nothing shows it. `grade` is for `total`."""
        if cell == self.cell and (export == self.export or total == self.set_at):
            self.export = export
            return True
        # An earlier grade or blank may be back by choice, or still there for want of an upload.
        is_earlier = not cell or cell in self.written
        # Clearing a person's grade asks for ours, but clearing ours may be a decision.
        may_be_cleared = was_uploaded and self.written and (self.set_at is None or not self.cell)
        is_ours = cell in (meaning(grade), *self.written[-1:]) or not (cell or may_be_cleared)
        is_ours |= is_earlier and total != self.total
        is_watched = self.cell is not None or bool(self.written and export > self.export)
        self.export, self.cell, self.set_at = export, cell, None if is_ours else self.total
        return is_ours or (not is_earlier and (is_watched or _is_word(cell)))

    def write(self, total: str, grade: str) -> bool:
        """Record this run's total. False if a person's cell stays in the place of its `grade`."""
        cell, grade = self.cell or "", meaning(grade)
        is_theirs = self.set_at is not None and cell != grade
        stays = is_theirs and (total == self.set_at or _is_word(cell))
        earlier = [each for each in self.written if each != cell] + ([] if stays else [cell])
        self.total, self.written = total, [*(each for each in earlier if each != grade), grade]
        return not stays
