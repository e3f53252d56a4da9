"""Turn a row's cells into a record, filter the records, and keep their count."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from ordalt.common.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.common.texts import key_of, number_of, quoted, spelling_of, suggestion, text_of
from ordalt.outcomes.trial import MAX_STRATA
from ordalt.toolkit.reading.cells import MISSING, is_identifier
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.request import Request

MAX_WITH_COVARIATES = 10**6
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")

Record = tuple[str, ...]  # the keys of the arm, outcome, strata, covariates and filters' columns


class Group(NamedTuple):
    """The patients who share an arm, an outcome, a stratum and covariates, each as its key."""

    arm: str
    outcome: str
    stratum: tuple[str, ...]
    covariates: tuple[str, ...]


class LabelClash(Exception):
    """A column of labels holds two, such as 1.1 and 1.10, that are equal only as numbers."""


class Column:
    """A column's values. Codes become their labels, in the data and in the options alike."""

    def __init__(self, name: Any, labels: Mapping[str, str], holds_labels: bool) -> None:
        self.name, self._holds_labels = name, holds_labels
        self.texts: dict[str, str] = {}  # how each key was first written
        self._has_floats = False  # whose point is surely a decimal one
        self.key, self.key_of_text = cache(self._key), key_of
        self._codes: dict[str, list[str]] = {}
        for code, label in labels.items():
            self._codes.setdefault(key_of(label), []).append(code)
        shared = {key for key, codes in self._codes.items() if len(codes) > 1} - MISSING
        self.labels = {
            code: f"{label} ({code})" if key_of(label) in shared else label
            for code, label in labels.items()
        }

    def _key(self, cell: Any) -> str:
        text = self._labelled(cell) if self.labels else cell
        key, text = self.key_of_text(text), text_of(text)
        first = self.texts.setdefault(key, text)
        self._has_floats |= isinstance(cell, float)
        if self._holds_labels and first != text and spelling_of(first) != spelling_of(text):
            raise LabelClash(self.name)
        return key

    def _labelled(self, code: Any) -> Any:
        return self.labels.get(spelling_of(code)) or self.labels.get(key_of(code), code)

    def refuse_thousands(self, keys: Iterable[str]) -> None:
        """Refuse numbers whose mark may be a decimal one or may set the thousands apart."""
        texts = [self.texts[key] for key in keys if key != "0"]
        for mark in "," if self._has_floats else ",.":
            marked = [text for text in texts if mark in text]
            # With a point in every number, both readings give one order and one fit.
            matters = mark == "," or len(marked) < len(texts)
            if marked and matters and all(map(_THOUSANDS.fullmatch, marked)):
                raise ValueError(
                    f"The {mark!r} in the column {self.name!r} may mark decimals or thousands. "
                    "Write no mark for thousands, or give every number a decimal point."
                )

    def label(self, value: Any) -> str:
        """The text that a value in an option stands for; a label wins over a code."""
        return text_of(value if key_of(value) in self._codes else self._labelled(value))

    def two_readings(self, values: Sequence[Any]) -> list[str]:
        """A warning, if options' values mean one thing as labels and another as codes."""
        numbers = [each for each in values if number_of(key_of(each)) is not None]
        if any(key_of(v) in self._codes and key_of(v) not in self.labels for v in numbers):
            return []  # one can only be a label, which shows what is meant
        doubtful = [v for v in values if key_of(self.label(v)) != key_of(self._labelled(v))]
        if not doubtful:
            return []
        codes = [code for value in doubtful for code in self._codes[key_of(value)]]
        return [
            f"In {self.name!r}, {quoted(doubtful)} could be labels or codes, and were taken as the "
            f"labels of the codes {quoted(codes)}. If you meant codes, give their labels instead: "
            f"{quoted(map(self._labelled, doubtful))}."
        ]

    def keys(self, values: Iterable[Any]) -> set[str]:
        """The keys that values stand for, where a shared label stands for each of its codes."""
        codes = (code for value in values for code in self._codes.get(key_of(value), [value]))
        return {key_of(self._labelled(code)) for code in codes}


class Tally:
    """The rows of a source and the patients in them.

    The columns named in `spelt` are matched by their spelling, and not as numbers.
    """

    def __init__(self, grid: Grid, request: Request, spelt: Sequence[Any]) -> None:
        self.layout, self.notes = "", list(grid.notes)
        self.warnings: list[str] = []
        self.has_counts = False

        def column(name: Any, holds_labels: bool = True) -> Column:
            made = Column(name, grid.sheet.value_labels.get(key_of(name), {}), holds_labels)
            if holds_labels and name in spelt:
                made.key_of_text = spelling_of
                (self.warnings if name in request.where else self.notes).append(
                    f"Labels in {name or 'the header'!r} that are equal only as numbers, as 1.1 "
                    "and 1.10 are, were kept apart. If they mean the same, write them alike."
                )
            return made

        self.arm, self.outcome = column(request.arm), column(request.outcome, False)
        self.strata = [column(name) for name in request.strata]
        self.covariates = [column(n, key_of(n) in grid.sheet.orders) for n in request.covariates]
        if request.column_per_arm:
            self.outcome = Column(request.pair[0], self._shared_labels(grid, request), False)
        self.columns = [self.arm, self.outcome, *self.strata, *self.covariates]
        self._wanted: dict[int, dict[str, str]] = {}  # each filter's place, and its values by key
        for name, values in request.where.items():
            self.columns.append(made := column(name))
            self.warnings += made.two_readings(values)
            texts = map(made.label, values)
            self._wanted[len(self.columns) - 1] = {made.key_of_text(text): text for text in texts}

        self.warnings += self.arm.two_readings([*request.treated, *request.control])
        self.warnings += self.outcome.two_readings([*(request.levels or []), *request.missing])
        self.absent = self.outcome.keys(request.missing) | MISSING
        self.absent -= {key_of(self.outcome.label(each)) for each in request.levels or []} - {""}
        self.patients: Counter[Group] = Counter()
        self.no_row: Counter[Group] = Counter()  # the patients whose rows were all filtered out
        self.rows: Counter[tuple[Group, ...]] = Counter()  # a table's row holds several groups
        self.filtered = 0  # rows
        self.filtered_blank: Counter[Group] = Counter()  # those that failed for a blank cell
        self.record, self.keeps = cache(self._record), cache(self._keeps)
        self._id, self._records_kept = request.id, 0
        limits = MAX_CATEGORIES, MAX_CATEGORIES, *[MAX_STRATA] * len(self.strata)
        self._limits: list[tuple[int, set[str]]] = [(limit, set()) for limit in limits]

    def _shared_labels(self, grid: Grid, request: Request) -> dict[str, str]:
        """The value labels of the two arms' columns, less those on which they disagree."""
        first, second = (grid.sheet.value_labels.get(key_of(name), {}) for name in request.pair)
        unlike = [
            code for code in first if key_of(second.get(code, first[code])) != key_of(first[code])
        ]
        if unlike:
            self.warnings.append(
                f"The columns {quoted(request.pair)} label the codes {quoted(unlike)} differently, "
                "and were compared by their codes. Check that a code means the same in both."
            )
        return {code: label for code, label in (second | first).items() if code not in unlike}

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
            shown = quoted(there.get(key, text) for key, text in values.items())
            if is_identifier(key_of(name)) or key_of(name) == key_of(self._id):
                shown = f"one of {len(values):,} values"
            elif len(values) > 1:
                shown = f"one of {shown}"
            self.notes.append(f"Kept the rows where {name!r} is {shown}.")
