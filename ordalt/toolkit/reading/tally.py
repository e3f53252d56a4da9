"""The columns that were named, the rows that the filter keeps, and the patients in them."""

from typing import Any

import pandas as pd

from ordalt.common.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.common.lists import per_category
from ordalt.common.texts import key_of, quoted, suggestion, text_of
from ordalt.outcomes.trial import MAX_STRATA
from ordalt.toolkit.reading.cells import MISSING, is_identifier
from ordalt.toolkit.reading.columns import Column, unmarked
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request


class Tally:
    """The patients of a grid. A layout calls `filter_rows`, and then `enter`.

    `groups` has a line for each arm and outcome in a kept row, under that row's index, with their
    keys, the name of the `stratum` and the number of `patients`. So a table's row has several.
    """

    def __init__(self, grid: Grid, request: Request, layout: str) -> None:
        if grid.cells.empty:
            raise ValueError("There are no rows of data below the header.")
        self.grid, self.request, self.layout = grid, request, layout
        self.notes, self.warnings = list(grid.notes), list[str]()
        self.has_counts = False
        self.strata = list(map(self.column, request.strata))
        self.covariates = [
            self.column(name, holds_labels=key_of(name) in grid.sheet.orders)
            for name in request.covariates
        ]
        self.filters = list(map(self.column, request.where))
        self.kept = pd.Series(True, grid.cells.index)
        self._fails_for_a_blank = ~self.kept

    def column(self, name: Any, cells: Any = None, holds_labels: bool = True) -> Column:
        """The grid's column of this name, unless its cells lie elsewhere, as in a header."""
        cells = self.grid.cells[self.grid.place(name)] if cells is None else cells
        column = Column(name, cells, self.grid.labels(name), holds_labels)
        if column.key_of_text is not key_of:
            self.notes.append(
                f"Labels in {name or 'the header'!r} that are equal only as numbers, as 1.1 and "
                "1.10 are, were kept apart. If they mean the same, write them alike."
            )
        return column

    def filter_rows(self) -> None:
        """Settle which rows are `kept`, and each row's `stratum`."""
        for column in self.filters:
            fails = ~column.keys.isin(self._wanted(column))
            self.kept &= ~fails
            self._fails_for_a_blank |= fails & column.keys.isin(MISSING)
        if not self.kept.any():
            raise ValueError(
                f"No row has the values asked for in all of {quoted(self.request.where)} at once; "
                "loosen where (--where COL=VALUE)."
            )
        self.stratum = pd.Series("", self.kept.index)
        for place, column in enumerate(self.strata):
            # Quoting keeps two crossed strata from ever sharing a name.
            names = {
                key: repr(text) if "/" in text and len(self.strata) > 1 else text or "(blank)"
                for key, text in column.texts.items()
            }
            self.stratum += (" / " if place else "") + column.keys.map(names)

    def enter(self, arm: Column, outcome: Column, patients: Any = 1) -> None:
        """Make the groups, and settle the `levels` listed and the outcomes that are `absent`."""
        self.arm, self.outcome = arm, outcome
        groups = pd.DataFrame({"arm": arm.keys, "outcome": outcome.keys, "patients": patients})
        groups = groups.join(self.stratum.rename("stratum"))
        self.groups = groups[self.kept[groups.index]]
        self.filtered_for_a_blank = groups[self._fails_for_a_blank[groups.index]]
        self.no_row = groups[:0]  # the patients whose rows were all filtered out
        self.arms, seen = self._in_kept_rows(arm), self._in_kept_rows(outcome).values()
        for column in self.strata:
            self._in_kept_rows(column, MAX_STRATA)
        missing = outcome.keys_of(*outcome.meant({"missing": self.request.missing}, seen))
        (names,) = outcome.meant({"levels": self.request.levels or []}, seen)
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

    def _in_kept_rows(self, column: Column, limit: int = MAX_CATEGORIES) -> dict[str, str]:
        keys = column.keys[self.kept[column.keys.index]].unique()
        if len(set(keys) - MISSING) > limit:
            raise TooLargeError(
                f"The column {column.name!r} has more than {limit:,} distinct values, too many "
                "for a scale, arms or strata. Check that it is the right column, group its "
                "values, or keep the rows of one measure with where (--where COL=VALUE)."
            )
        return {key: column.texts[key] for key in keys}

    def _wanted(self, column: Column) -> set[str]:
        """The keys that a filter keeps. Each must be there, and in only one spelling."""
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
        return set(wanted)
