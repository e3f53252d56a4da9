"""Turn a row's cells into a record, filter the records, and keep their count."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

from ordalt.common.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.common.lists import per_category
from ordalt.common.texts import key_of, quoted, spelling_of, suggestion, text_of
from ordalt.outcomes.trial import MAX_STRATA
from ordalt.toolkit.reading.cells import MISSING, is_identifier
from ordalt.toolkit.reading.columns import Column, unmarked
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request

MAX_WITH_COVARIATES = 10**6

Record = tuple[str, ...]  # the keys of the arm, outcome, strata, covariates and filters' columns


class Group(NamedTuple):
    """The patients who share an arm, an outcome, a stratum and covariates, each as its key."""

    arm: str
    outcome: str
    stratum: tuple[str, ...]
    covariates: tuple[str, ...]


class Tally:
    """The rows of a source and the patients in them.

    The columns named in `spelt` are matched by their spelling, and not as numbers. `labels` are
    the outcome's, if each arm has a column.
    """

    def __init__(
        self, grid: Grid, request: Request, spelt: Sequence[Any], labels: dict[str, str]
    ) -> None:
        self.request, self.layout, self.notes = request, "", list(grid.notes)
        self.warnings: list[str] = []
        self.has_counts = False

        def column(name: Any, holds_labels: bool = True) -> Column:
            made = Column(name, grid.sheet.value_labels.get(key_of(name), {}), holds_labels)
            if holds_labels and name in spelt:
                made.key_of_text = spelling_of
                self.notes.append(
                    f"Labels in {name or 'the header'!r} that are equal only as numbers, as 1.1 "
                    "and 1.10 are, were kept apart. If they mean the same, write them alike."
                )
            return made

        self.arm, self.outcome = column(request.arm), column(request.outcome, False)
        self.strata = [column(name) for name in request.strata]
        self.covariates = [column(n, key_of(n) in grid.sheet.orders) for n in request.covariates]
        if request.column_per_arm:
            self.outcome = Column(request.pair[0], labels, False)
        self.columns = [self.arm, self.outcome, *self.strata, *self.covariates]
        self._wanted: dict[int, dict[str, str]] = {}  # each filter's place, and its values by key
        for name, values in request.where.items():
            self.columns.append(made := column(name))
            (texts,) = made.meant({"where": values})
            self._wanted[len(self.columns) - 1] = {made.key_of_text(text): text for text in texts}

        self.patients: Counter[Group] = Counter()
        self.no_row: Counter[Group] = Counter()  # the patients whose rows were all filtered out
        self.rows: Counter[tuple[Group, ...]] = Counter()  # a table's row holds several groups
        self.filtered = 0  # rows
        self.filtered_blank: Counter[Group] = Counter()  # those that failed for a blank cell
        self.record, self.keeps = cache(self._record), cache(self._keeps)
        self._records_kept = 0
        limits = MAX_CATEGORIES, MAX_CATEGORIES, *[MAX_STRATA] * len(self.strata)
        self._limits: list[tuple[int, set[str]]] = [(limit, set()) for limit in limits]

    # These need the outcomes in the data, so they are asked for only after the rows are read.
    def _outcomes_meant(self, option: str, values: Sequence[Any]) -> list[str]:
        seen = [self.outcome.texts[key] for key in self._limits[1][1]]
        return self.outcome.meant({option: values}, seen)[0]

    @cached_property
    def _listed_missing(self) -> set[str]:
        return self.outcome.keys(self._outcomes_meant("missing", self.request.missing))

    @cached_property
    def levels(self) -> list[str]:
        """The levels that the user listed, less any that are listed as missing too."""
        names = self._outcomes_meant("levels", self.request.levels or [])
        kept = [name for name in names if key_of(name) not in self._listed_missing]
        return per_category(kept, "levels, less those in missing,") if names else []

    @cached_property
    def absent(self) -> set[str]:
        """The keys of the outcomes that mean no answer."""
        return self._listed_missing | MISSING - set(map(key_of, self.levels)) | {""}

    def _record(self, cells: Sequence[Any]) -> Record:
        return tuple([column.key(cell) for column, cell in zip(self.columns, cells, strict=True)])

    def _keeps(self, record: Record) -> bool:
        """Whether the filter keeps a record. A wrong column is refused here, so it costs little."""
        if any(record[place] not in keys for place, keys in self._wanted.items()):
            return False
        if record[1]:
            self._records_kept += 1
            self.check_size(self._records_kept)
        for column, key, (limit, seen) in zip(self.columns, record, self._limits, strict=False):
            seen.add(key)
            if len(seen) > limit and len(seen - MISSING) > limit:
                raise TooLargeError(
                    f"The column {column.name!r} has more than {limit:,} distinct values, too many "
                    "for a scale, arms or strata. Check that it is the right column, group its "
                    "values, or keep the rows of one measure with where (--where COL=VALUE)."
                )
        return True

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

    def check_size(self, patients: int) -> None:
        """Refuse more patients than can be listed one by one."""
        if self.covariates and patients > MAX_WITH_COVARIATES:
            raise TooLargeError(
                f"With covariates (--covariate) the limit is {MAX_WITH_COVARIATES:,} patients. "
                "Leave them out, or group them and name them in strata (--strata)."
            )

    def group(self, record: Record) -> Group:
        """The group that a record belongs to."""
        end = 2 + len(self.strata)
        return Group(record[0], record[1], record[2:end], record[end : end + len(self.covariates)])

    def add(self, record: Record, times: int, size: int = 1) -> None:
        """Count `times` rows that each hold `size` patients."""
        group = self.group(record)
        if self.keeps(record):
            self.rows[(group,)] += times
            self.patients[group] += size * times
        else:
            self.filtered += times
            if any(record[i] in MISSING and record[i] not in k for i, k in self._wanted.items()):
                self.filtered_blank[group] += times

    def stratum_name(self, stratum: tuple[str, ...]) -> str:
        """What the trial calls a stratum."""
        parts = [c.texts[key] or "(blank)" for c, key in zip(self.strata, stratum, strict=True)]
        # Quoting keeps two crossed strata from ever sharing a name.
        return " / ".join(repr(part) if "/" in part and len(parts) > 1 else part for part in parts)

    def check_filter(self) -> None:
        """Refuse a value that no row has, and note what was kept."""
        for place, values in self._wanted.items():
            name, there = self.columns[place].name, self.columns[place].texts
            if there and (absent := [text for key, text in values.items() if key not in there]):
                raise ValueError(
                    f"No row has {quoted(absent)} in the column {name!r}, which holds "
                    f"{quoted(there.values())}.{suggestion(absent[0], there.values())} Correct "
                    "where (--where COL=VALUE)."
                )
            self._refuse_twins(name, there, values)
            shown = quoted(there.get(key, text) for key, text in values.items())
            if is_identifier(key_of(name)) or key_of(name) == key_of(self.request.id):
                shown = f"one of {len(values):,} values"
            elif len(values) > 1:
                shown = f"one of {shown}"
            self.notes.append(f"Kept the rows where {name!r} is {shown}.")

    def _refuse_twins(self, name: str, there: dict[str, str], wanted: dict[str, str]) -> None:
        """Refuse to drop rows whose value is a wanted one but for its spelling."""
        exact = [text_of(value).startswith("label:") for value in self.request.where[name]]
        loose = {unmarked(key_of(key)) for key in wanted} - {""}
        twins = [t for k, t in there.items() if k not in wanted and unmarked(key_of(k)) in loose]
        if twins and not any(exact):
            kept, where = list(wanted.values()), self.request.where
            raise stop(
                f"Besides {quoted(kept)}, the column {name!r} holds {quoted(twins)}.",
                {
                    "If they mean the same": {"where": where | {name: kept + twins}},
                    "If they differ": {"where": where | {name: [f"label:{k}" for k in kept]}},
                },
            )
