"""The columns and values that the user named."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Request:
    """The options of `read_trial` that say what to count, with a list wherever one is allowed."""

    arm: str | None
    outcome: str | None
    count: str | bool | None
    id: str | None
    strata: list[str]
    where: dict[str, list[Any]]
    levels: list[Any] | None
    treated: list[Any]
    control: list[Any]

    def __post_init__(self) -> None:
        single = [("arm", self.arm), ("outcome", self.outcome), ("id", self.id)]
        for option, name in single + [("strata", name) for name in self.strata]:
            if not isinstance(name, str | int | None):
                raise ValueError(f"{option} must be a column's name, not a {type(name).__name__}.")
        if not self.treated:
            raise ValueError("Say which arm had the treatment with treated (--treated-arm).")

    @property
    def columns(self) -> list[Any]:
        """Every column named."""
        count = self.count if isinstance(self.count, str) else None
        names = self.arm, self.outcome, count, self.id, *self.strata, *self.where
        return [name for name in names if name is not None]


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
