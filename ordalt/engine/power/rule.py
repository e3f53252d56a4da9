"""The exact test as a rule: one critical value for every table with the same pooled counts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.kinds import Floats, Ints
from ordalt.engine import costs
from ordalt.engine.nulls.null import (
    MAX_LISTED_CELLS,
    Null,
    TableNull,
    extremeness,
    largest_kept,
    strict_level,
    tie_slack,
)
from ordalt.engine.nulls.statistics import MannWhitney, Statistic
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power.laws import Law
from ordalt.engine.power.three_categories import critical_values_of_u

_MAX_REMEMBERED = 50_000
_QUICK_TO_LIST = 50_000


@dataclass(frozen=True)
class Rule:
    """Reject when the statistic's extremeness exceeds the critical value of its pooled counts."""

    statistic: Statistic
    alternative: str
    alpha: float
    n_treated: int
    n_control: int
    # The share of α left out of each null law; the default cannot carry p across the strict level.
    trim: float = 1e-10
    _known: dict[bytes, float] = field(default_factory=dict, init=False, compare=False, repr=False)

    def with_memory(self) -> "Rule":
        """An equal rule that remembers the critical values found by recent calls."""
        return _recent(replace(self))

    def simplest(self, laws: Sequence[Law]) -> tuple[Sequence[Law], "Rule"]:
        """Laws and a rule of the same power. A cut sees two categories, where its test is U's."""
        if self.statistic.sides is None:
            return laws, self
        merged = [law.merged(self.statistic.sides) for law in laws]
        return merged, replace(self, statistic=MannWhitney()).with_memory()

    @property
    def _neglect(self) -> float:
        return self.alpha * self.trim

    def extremeness(self, treated: Ints, control: Ints) -> Floats:
        """How extreme each table is."""
        return extremeness(self.statistic.values(treated, control), self.alternative)

    def null(self, pooled: Ints) -> Null:
        """The statistic's null law given these pooled counts."""
        return self.statistic.null(Urn(pooled, self.n_treated))

    def rejects(self, treated: Ints, control: Ints, groups: tuple[Ints, Ints]) -> Any:
        """Whether the exact test rejects each table, given `distinct_rows` of the pooled counts."""
        margins, position = groups
        return self.extremeness(treated, control) > self.critical_values(margins)[position]

    def critical_values(self, margins: Ints) -> Floats:
        """The largest extremeness that is not rejected, for each row of pooled counts."""
        keys = [row.tobytes() for row in np.ascontiguousarray(margins)]
        values = np.array([self._known.get(key, math.nan) for key in keys])
        new = np.flatnonzero(np.isnan(values))
        if not len(new):
            return values
        occupied = margins[new].any(axis=0)
        if self._has_shortcut(occupied):
            values[new] = critical_values_of_u(
                margins[new][:, occupied],
                self.n_treated,
                strict_level(self.alpha),
                self.alternative,
                self._neglect,
            )
        else:
            values[new] = [self._critical_value(margins[index]) for index in new]
        if len(self._known) + len(new) <= _MAX_REMEMBERED:
            self._known.update((keys[index], values[index]) for index in new)
        return values

    def critical_value_of(self, values: Floats, probabilities: Floats) -> float:
        """The critical value of one null distribution."""
        critical = largest_kept(extremeness(values, self.alternative), probabilities, self.alpha)
        return critical + tie_slack(critical, float((np.abs(values) * probabilities).sum()))

    def seconds_per_margin(self, pooled: Ints, occupied: Any) -> float:
        """Roughly how long one critical value takes near these pooled counts."""
        urn = Urn(pooled, self.n_treated, self._neglect)
        listing = math.inf
        if urn.n_tables * len(pooled) <= MAX_LISTED_CELLS:
            if self._has_shortcut(occupied):
                return costs.SHORTCUT_MARGIN + costs.SHORTCUT_TABLE * urn.n_tables
            each_table = costs.LISTED_TABLE + costs.LISTED_COUNT * len(pooled)
            listing = costs.LISTING_STEP * (3 + len(pooled)) + urn.n_tables * each_table
        if urn.n_tables <= _QUICK_TO_LIST or not self.statistic.has_formula:
            return listing
        return self.null(pooled).critical_seconds()

    def _has_shortcut(self, occupied: Any) -> bool:
        return self.statistic == MannWhitney() and occupied.sum() <= 3

    def _critical_value(self, pooled: Ints) -> float:
        urn = Urn(pooled, self.n_treated, self._neglect)
        small = urn.n_tables <= _QUICK_TO_LIST
        null = TableNull(urn, self.statistic.values) if small else self.statistic.null(urn)
        return self.critical_value_of(*null.exact_distribution())


@lru_cache(maxsize=8)
def _recent(rule: Rule) -> Rule:
    return rule


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's position among them. Hashing beats sorting here."""
    position = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        position = pd.factorize(position * (column.max() + 1) + column)[0]
    example = np.empty(position.max() + 1, dtype=np.int64)
    example[position] = np.arange(len(rows))
    return rows[example], position
