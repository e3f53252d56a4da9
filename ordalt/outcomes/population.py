"""A finite population: N units whose two potential outcomes are both written down."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.kinds import Ints, Seed, set_fields
from ordalt.common.lists import as_counts, as_labels, square_rows
from ordalt.common.numbers import arm_sizes, as_whole
from ordalt.common.options import as_generator
from ordalt.common.showing import Shown, Table, square_table
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import Trial

_ROUNDINGS = {
    "paper": "Calibrated by the paper's rule.",
    "controlled": "Calibrated by controlled rounding.",
}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Population(Shown):
    """Numbers of units by Y(1) (rows) and Y(0) (columns).

    `rounding` is "paper" or "controlled" when `calibrate` made the table, and None otherwise.

    This is the finite population of the paper's Section 2.1.

    Parameters
    ----------
    counts : square table of int
    labels : list of str, optional
        The categories' names; 0, 1, 2, ... by default.

    Examples
    --------
    >>> population = oa.Population([[6, 0], [6, 8]])
    >>> population.n, population.randomize(5, rng=0).n_treated
    (20, 5)
    """

    counts: Ints
    labels: tuple[str, ...]
    rounding: str | None

    _derived = ("n", "kappa")

    def __init__(self, counts: Iterable[Iterable[int]], *, labels: Any = None) -> None:
        rows = square_rows(counts, "counts")
        table = as_counts([cell for row in rows for cell in row], "counts").reshape(len(rows), -1)
        as_whole(table.sum(), "The number of units", least=1)
        set_fields(self, counts=table, labels=as_labels(labels, len(rows)), rounding=None)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @cached_property
    def joint(self) -> Joint:
        """The share of units in each cell."""
        n = self.n
        shares = [[Fraction(count, n) for count in row] for row in self.counts.tolist()]
        return Joint(shares, labels=self.labels)

    @property
    def marginals(self) -> Marginals:
        """The marginals these units really have, after any rounding."""
        rows, columns = self.counts.sum(axis=1), self.counts.sum(axis=0)
        return Marginals.from_counts(rows, columns, labels=self.labels)

    @property
    def kappa(self) -> float:
        """Cohen's κ of these units."""
        n, chance = self.n, int(self.counts.sum(axis=1) @ self.counts.sum(axis=0))
        return (n * int(self.counts.trace()) - chance) / (n * n - chance or float("nan"))

    def science_table(self) -> pd.DataFrame:
        """One row per unit, with the category numbers Y(1) and Y(0)."""
        cells = np.repeat(np.arange(self.counts.size), self.counts.ravel())
        treated, control = np.divmod(cells, len(self.labels))
        units = pd.RangeIndex(1, self.n + 1, name="unit")
        return pd.DataFrame({"Y(1)": treated, "Y(0)": control}, index=units)

    def randomize(self, n_treated: int | None = None, *, rng: Seed = None) -> Trial:
        """Run the experiment once: treat `n_treated` units (half by default) chosen at random."""
        size, _ = arm_sizes(self.n, n_treated)
        chosen = as_generator(rng).multivariate_hypergeometric(self.counts.ravel(), size)
        chosen = chosen.reshape(self.counts.shape)
        return Trial(chosen.sum(axis=1), (self.counts - chosen).sum(axis=0), labels=self.labels)

    def _key(self) -> tuple[Any, ...]:
        return self.counts.tobytes(), self.labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Population) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _table(self) -> Table:
        note = f"{self.joint.explain()} {_ROUNDINGS.get(self.rounding or '', '')}".strip()
        title = f"Population of {self.n:,} units"
        return square_table(title, self.labels, self.counts.tolist(), [note])
