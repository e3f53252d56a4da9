"""Turn a row's cells into a record, filter the records, and keep their count."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from ordalt.outcomes.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.outcomes.trial import MAX_STRATA
from ordalt.reading.cells import MISSING, is_identifier, key_of, quoted, suggestion, text_of
from ordalt.reading.headers import Grid
from ordalt.reading.request import Request

Record = tuple[str, ...]  # the keys of the arm, the outcome, the strata and the filters' columns


class Group(NamedTuple):
    """The patients who share an arm, an outcome and a stratum, each as its key."""

    arm: str
    outcome: str
    stratum: tuple[str, ...]


class Column:
    """A column's values. Codes become their labels, in the data and in the options alike."""

    def __init__(self, name: Any, labels: Mapping[str, str]) -> None:
        self.name = name
        self.texts: dict[str, str] = {}  # how each key was first written
        self.key = cache(self._key)
        self._codes: dict[str, list[str]] = {}
        for code, label in labels.items():
            self._codes.setdefault(key_of(label), []).append(code)
        shared = {key for key, codes in self._codes.items() if len(codes) > 1} - MISSING
        self.labels = {
            code: f"{label} ({code})" if key_of(label) in shared else label
            for code, label in labels.items()
        }

    def _key(self, cell: Any) -> str:
        text = self.labels.get(key_of(cell)) or text_of(cell)
        self.texts.setdefault(key_of(text), text)
        return key_of(text)

    def label(self, value: Any) -> str:
        """The text that a value in an option stands for; a label wins over a code."""
        key = key_of(value)
        return text_of(value if key in self._codes else self.labels.get(key, value))

    def keys(self, values: Iterable[Any]) -> set[str]:
        """The keys that values stand for, where a shared label stands for each of its codes."""
        codes = (code for value in values for code in self._codes.get(key_of(value), [value]))
        return {key_of(self.labels.get(key_of(code), code)) for code in codes}


class Tally:
    """The rows of a source and the patients in them."""

    def __init__(self, grid: Grid, request: Request) -> None:
        names = request.arm, request.outcome, *request.strata, *request.where
        self.columns = [Column(n, grid.sheet.value_labels.get(key_of(n), {})) for n in names]
        self.arm, self.outcome = self.columns[:2]
        self.strata = self.columns[2 : 2 + len(request.strata)]
        self.layout, self.notes = "", grid.notes
        self.warnings: list[str] = []
        self.patients: Counter[Group] = Counter()
        self.no_row: Counter[Group] = Counter()  # the patients whose rows were all filtered out
        self.rows: Counter[tuple[Group, ...]] = Counter()  # a table's row holds several groups
        self.filtered = 0  # rows
        self.filtered_blank: Counter[Group] = Counter()  # those that failed for a blank cell
        self.record, self.keeps = cache(self._record), cache(self._keeps)
        self._request = request
        self._filters = {
            place: [self.columns[place].label(value) for value in values]
            for place, values in enumerate(request.where.values(), 2 + len(self.strata))
        }
        self._wanted = {place: set(map(key_of, texts)) for place, texts in self._filters.items()}
        limits = MAX_CATEGORIES, MAX_CATEGORIES, *[MAX_STRATA] * len(self.strata)
        self._limits: list[tuple[int, set[str]]] = [(limit, set()) for limit in limits]

    def _record(self, cells: Sequence[Any]) -> Record:
        return tuple(column.key(cell) for column, cell in zip(self.columns, cells, strict=True))

    def _keeps(self, record: Record) -> bool:
        """Whether the filter keeps a record. A wrong column is refused here, so it costs little."""
        if any(record[place] not in keys for place, keys in self._wanted.items()):
            return False
        for column, key, (limit, seen) in zip(self.columns, record, self._limits, strict=False):
            seen.add(key)
            if len(seen) > limit and len(seen - MISSING) > limit:
                raise TooLargeError(
                    f"The column {column.name!r} has more than {limit:,} distinct values, too many "
                    "for a scale, arms or strata. Check that it is the right column, group its "
                    "values, or keep the rows of one measure with where (--where COL=VALUE)."
                )
        return True

    def group(self, record: Record) -> Group:
        """The group that a record belongs to."""
        return Group(record[0], record[1], record[2 : 2 + len(self.strata)])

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

    def check_filter(self) -> None:
        """Refuse a value that no row has, and note what was kept."""
        for place, values in self._filters.items():
            name, there = self.columns[place].name, self.columns[place].texts
            if there and (absent := [value for value in values if key_of(value) not in there]):
                raise ValueError(
                    f"No row has {quoted(absent)} in the column {name!r}, which holds "
                    f"{quoted(there.values())}.{suggestion(absent[0], there.values())} Correct "
                    "where (--where COL=VALUE)."
                )
            private = is_identifier(key_of(name)) or key_of(name) == key_of(self._request.id)
            shown = f"one of {len(values):,} values" if private else quoted(values)
            among = "one of " if len(values) > 1 and not private else ""
            self.notes.append(f"Kept the rows where {name!r} is {among}{shown}.")
