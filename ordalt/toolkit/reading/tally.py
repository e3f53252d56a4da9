"""The columns that were named, the rows that the filter keeps, and the patients in them."""

import re
from typing import Any

import pandas as pd

from ordalt.common.lists import per_category
from ordalt.common.texts import key_of, quoted, suggestion, text_of
from ordalt.files.texts import WESTERN_NOTE
from ordalt.toolkit.reading.cells import MISSING, is_identifier, refuse_many
from ordalt.toolkit.reading.columns import Column, unmarked
from ordalt.toolkit.reading.grid import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request

# What other scripts, and Polish or Czech letters, turn into when read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[a-z][£³¹¿¼¾][a-z]|\\x[89]")


class Tally:
    """Which of a grid's rows are `kept`, and once a layout has entered them, its patients.

    `groups` has a line for each arm and outcome in a kept row, under that row's index, with their
    keys, the name of the `stratum` and the number of `patients`. So a table's row has several.
    """

    def __init__(self, grid: Grid, request: Request) -> None:
        if grid.cells.empty:
            raise ValueError("There are no rows of data below the header.")
        self.grid, self.request, self.notes = grid, request, list(grid.notes)
        self.warnings: list[str] = []
        self.layout, self.has_counts = "one row per patient", False
        self.strata = [self.column(name, grid.named(name)) for name in request.strata]
        self.covariates = [
            self.column(name, grid.named(name), holds_labels=key_of(name) in grid.sheet.orders)
            for name in request.covariates
        ]
        self.kept = pd.Series(True, grid.cells.index)
        self.fails_for_a_blank = ~self.kept
        for name in request.where:
            self._filter(self.column(name, grid.named(name)))
        if not self.kept.any():
            raise ValueError(
                f"No row has the values asked for in all of {quoted(request.where)} at once; "
                "loosen where (--where COL=VALUE)."
            )
        self.stratum = pd.Series("", grid.cells.index, name="stratum")
        for place, column in enumerate(self.strata):
            # Quoting keeps two crossed strata from ever sharing a name.
            names = {
                key: repr(text) if "/" in text and len(self.strata) > 1 else text or "(blank)"
                for key, text in column.texts.items()
            }
            self.stratum += (" / " if place else "") + column.keys.map(names)

    def column(
        self, name: Any, cells: pd.Series, labels: Any = None, *, holds_labels: bool = True
    ) -> Column:
        """A column that is used. Unless they are given, its value labels are the file's."""
        column = Column(name, cells, labels or self.grid.labels(name), holds_labels)
        for text in filter(_GARBLED.search, column.texts.values()):
            if WESTERN_NOTE in self.notes:
                raise ValueError(
                    f"The text {text!r} looks garbled. Save the file as UTF-8, or give its "
                    "encoding, such as --encoding cp1250 (Central European), cp1251 (Cyrillic) or "
                    "cp1252 (as shown)."
                )
        if column.key_of_text is not key_of:
            self.notes.append(
                f"Labels in {name or 'the header'!r} that are equal only as numbers, as 1.1 and "
                "1.10 are, were kept apart. If they mean the same, write them alike."
            )
        return column

    def enter(self, arms: pd.Series, cells: pd.Series, sizes: Any = 1, labels: Any = None) -> None:
        """Make the groups, and settle the `levels` listed and the outcomes that are `absent`."""
        outcome = self.column(self.request.outcomes[0], cells, labels, holds_labels=False)
        self.arm, self.outcome = self.column(self.request.arm, arms), outcome
        groups = pd.DataFrame({"arm": self.arm.keys, "outcome": outcome.keys, "patients": sizes})
        self.entered = groups.join(self.stratum)
        self.groups = self.entered[self.kept[groups.index]]
        self.no_row = self.groups[:0]  # the patients whose rows were all filtered out
        self.arms = {key: self.arm.texts[key] for key in self.groups.arm.unique()}
        seen = {key: outcome.texts[key] for key in self.groups.outcome.unique()}
        refuse_many(self.arm.name, self.arms)
        refuse_many(outcome.name, seen)
        missing = outcome.keys_of(*outcome.meant({"missing": self.request.missing}, seen.values()))
        (names,) = outcome.meant({"levels": self.request.levels or []}, seen.values())
        levels = [name for name in names if key_of(name) not in missing]
        self.levels = per_category(levels, "levels, less those in missing,") if names else []
        self.absent = missing | MISSING - set(map(key_of, levels)) | {""}

    def answered(self, groups: pd.DataFrame) -> pd.DataFrame:
        """Those of the groups that have an outcome."""
        return groups[~groups.outcome.isin(self.absent)]

    def doubt(self, problem: str, ways_on: dict[str, dict[str, Any]]) -> None:
        """Stop over who is a patient, or only warn if the user has said that all are different."""
        each = "cell" if self.request.column_per_arm else "row"
        if self.request.count is not False:
            raise stop(
                problem, ways_on | {f"If each {each} is a different patient": {"count": False}}
            )
        self.warnings.append(
            f"{problem.partition('. ')[0].rstrip('.')}. Each {each} was counted as a different "
            "patient, as count=False (--no-count) asks."
        )

    def _filter(self, column: Column) -> None:
        """Keep the rows with a wanted value. Each must be there, and in only one spelling."""
        name, there, where = column.name, column.texts, self.request.where
        (texts,) = column.meant({"where": where[name]})
        wanted = {column.key_of_text(text): text for text in texts}
        if absent := [text for key, text in wanted.items() if key not in there]:
            raise ValueError(
                f"No row has {quoted(absent)} in the column {name!r}, which holds "
                f"{quoted(there.values())}.{suggestion(absent[0], there.values())} Correct "
                "where (--where COL=VALUE)."
            )
        loose = {unmarked(key_of(key)) for key in wanted} - {""}
        twins = [t for k, t in there.items() if k not in wanted and unmarked(key_of(k)) in loose]
        if twins and not any(text_of(value).startswith("label:") for value in where[name]):
            raise stop(
                f"Besides {quoted(texts)}, the column {name!r} holds {quoted(twins)}.",
                {
                    "If they mean the same": {"where": where | {name: texts + twins}},
                    "If they differ": {"where": where | {name: [f"label:{t}" for t in texts]}},
                },
            )
        shown = quoted(map(there.get, wanted))
        if is_identifier(key_of(name)) or key_of(name) == key_of(self.request.id):
            shown = f"one of {len(wanted):,} values"
        elif len(wanted) > 1:
            shown = f"one of {shown}"
        self.notes.append(f"Kept the rows where {name!r} is {shown}.")
        self.kept &= column.keys.isin(wanted)
        self.fails_for_a_blank |= column.keys.isin(MISSING.difference(wanted))
