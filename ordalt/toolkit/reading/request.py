"""The columns and values that the user named."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ordalt.common.texts import key_of, number_of, spelling_of
from ordalt.toolkit.reading.cells import MAYBE_COUNTS, MISSING, SURE_COUNTS, is_identifier

ARM_COLUMNS = "treated_column and control_column (--treated-column, --control-column)"
IF_ARM_COLUMNS = f"If each arm has its own column of outcomes, name just those with {ARM_COLUMNS}."
_SPARE_CELLS = 2 * 10**6


@dataclass(frozen=True)
class Request:
    """The options of `read_trial` that say what to count, with a list wherever one is allowed.

    With a column for each arm, `treated` and `control` hold the names of those columns.
    """

    arm: str | None
    outcome: str | None
    count: str | bool | None
    id: str | None
    strata: list[str]
    covariates: list[str]
    where: dict[str, list[Any]]
    levels: list[Any] | None
    missing: list[Any]
    treated: list[Any]
    control: list[Any]
    column_per_arm: bool
    lower_is_better: bool

    def __post_init__(self) -> None:
        for name in self.columns:
            if not isinstance(name, str | int):
                raise ValueError(f"Give a column's name, not a {type(name).__name__}.")
        if not self.treated:
            raise ValueError(
                f"Say which arm had the treatment with treated (--treated-arm). {IF_ARM_COLUMNS}"
            )
        used = [name for name in (*self.pair, self.count or None, *self.strata) if name is not None]
        is_id_used = self.id is not None and spelling_of(self.id) in map(spelling_of, self.pair)
        if is_id_used or len(set(map(spelling_of, used))) < len(used):
            raise ValueError("The arm, outcome, strata, count and id must be different columns.")
        roles = {
            **dict.fromkeys(self.outcomes, "the outcome"),
            self.arm: "the arm",
            self.id: "the identifier",
            self.count: "the count of patients, unless you give count=False (--no-count)",
        }
        for name, role in roles.items():
            if name and spelling_of(name) in map(spelling_of, self.covariates):
                raise not_a_covariate(name, role)

    @property
    def outcomes(self) -> list[Any]:
        """The column of outcomes, or each arm's."""
        return self.pair if self.column_per_arm else [self.outcome]

    @property
    def missing_keys(self) -> frozenset[str]:
        """The keys of what was listed in `missing`."""
        return frozenset(map(key_of, self.missing))

    @property
    def gaps(self) -> frozenset[str]:
        """The keys of the words that mean no answer in any column."""
        return MISSING | {key for key in self.missing_keys if number_of(key) is None}

    @property
    def values(self) -> set[str]:
        """The keys of the arms and the levels that were named."""
        return set(map(key_of, [*self.treated, *self.control, *(self.levels or [])]))

    @property
    def pair(self) -> list[Any]:
        """The two columns that hold the arms and the outcomes between them."""
        return self.treated + self.control if self.column_per_arm else [self.arm, self.outcome]

    @property
    def columns(self) -> list[Any]:
        """Every column named."""
        count = self.count if isinstance(self.count, str) else None
        names = *self.pair, count, self.id, *self.strata, *self.covariates, *self.where
        return [name for name in names if name is not None]

    def columns_to_read(self, names: Sequence[Any], n_rows: int) -> tuple[list[int], list[int]]:
        """The places of the columns that matter, and of as many others as are cheap to look at."""
        keys, named = list(map(key_of, names)), set(map(key_of, self.columns))
        telling = {*named, *SURE_COUNTS, *MAYBE_COUNTS, *filter(is_identifier, keys)}
        needed = [place for place, key in enumerate(keys) if key in telling]
        spare = [place for place, key in enumerate(keys) if key not in telling]
        is_long = None not in self.pair and named <= set(keys)
        return needed, spare[: max(3, _SPARE_CELLS // (n_rows + 1))] if is_long else spare


def not_a_covariate(name: Any, role: str) -> ValueError:
    """The error for a column that has another role."""
    return ValueError(
        f"The covariate {name!r} is {role}. Name in covariates (--covariate) only what describes "
        "a patient before treatment, such as age or baseline severity."
    )


def listed(values: Any) -> list[Any]:
    """A lone value as a list of one. Text is never split, since a label may hold a comma."""
    if values is None:
        return []
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]


def as_filters(where: Any) -> dict[str, list[Any]]:
    """The values to keep in each column, where None stands for a blank."""
    if where is None:
        return {}
    if isinstance(where, Mapping):
        filters = {name: listed("" if kept is None else kept) for name, kept in where.items()}
        if all(filters.values()):
            return filters
    raise ValueError(
        "where (--where COL=VALUE) must give each column a value or a list of values, as in "
        "{'visit': 4}."
    )
