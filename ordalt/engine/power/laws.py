"""The law of the observed table: a finite population randomized, or an infinite one sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ordalt.common.kinds import Floats, Ints
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power.dealing import deals

_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class FiniteLaw:
    """`n_treated` of the units in `counts` are treated. Moments allow fractional counts."""

    counts: Any
    n_treated: int

    @cached_property
    def n_control(self) -> int:
        """The size of the control arm."""
        return round(self.counts.sum()) - self.n_treated

    def mean(self) -> tuple[Floats, Floats]:
        """The expected treated and control counts."""
        n = self.n_treated + self.n_control
        rows, columns = self.counts.sum(axis=1), self.counts.sum(axis=0)
        return rows * self.n_treated / n, columns * self.n_control / n

    def variance(self, on_treated: Floats, on_control: Floats) -> float:
        """The variance of on_treated·(treated counts) + on_control·(control counts)."""
        n = self.n_treated + self.n_control
        # Treating a unit adds its Y(1) to one arm and takes its Y(0) from the other.
        change = np.subtract.outer(on_treated, on_control)
        squares = (self.counts * (change - (self.counts * change).sum() / n) ** 2).sum()
        return float(self.n_treated * self.n_control / (n * (n - 1)) * squares)

    def merged(self, groups: Ints) -> "FiniteLaw":
        """The law once categories are added up by the columns of `groups`."""
        return FiniteLaw(groups.T @ self.counts @ groups, self.n_treated)

    @cached_property
    def cells(self) -> Urn:
        """The urn of non-empty cells from which the treated units are drawn."""
        return Urn(self.counts[self.counts > 0], self.n_treated)

    def observe(self, chosen: Ints) -> tuple[Ints, Ints]:
        """The treated and control counts seen when `chosen` units of each cell are treated."""
        treated, taken = np.zeros((2, len(self.counts), len(chosen)), dtype=np.int64)
        for row, column, units in zip(*np.nonzero(self.counts), chosen.T, strict=True):
            treated[row] += units
            taken[column] += units
        return treated.T, self.counts.sum(axis=0) - taken.T

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Ints, Ints]:
        """The tables of `draws` independent assignments."""
        block = min(_BLOCK, 2_000_000 // len(self.cells.pooled))
        sizes = np.diff([*range(0, draws, block), draws])
        tables = [self.observe(self.cells.draw(rng, int(size))) for size in sizes]
        return np.vstack([t for t, _ in tables]), np.vstack([c for _, c in tables])

    def pooled_limits(self, neglect: float) -> tuple[Ints, Ints]:
        """Bounds on the pooled counts that together fail with probability at most `neglect`."""
        n = self.n_treated + self.n_control
        fixed = np.diag(self.counts)
        movable = self.counts.sum(axis=0) + self.counts.sum(axis=1) - 2 * fixed
        # Hoeffding's bound for coin tosses, divided by the chance that they treat exactly n₁.
        odds_against = 1 + 1.3 * math.sqrt(n)
        reach = np.sqrt(movable / 2 * math.log(2 * len(fixed) * odds_against / neglect))
        return _within(np.add(*self.mean()), reach, fixed, fixed + movable)


@dataclass(frozen=True, eq=False)
class InfiniteLaw:
    """Each arm is its own multinomial sample, so the association plays no part."""

    treated: Floats
    control: Floats
    n_treated: int
    n_control: int

    @property
    def arms(self) -> list[tuple[int, Floats]]:
        """Each arm's size and probabilities."""
        return [(self.n_treated, self.treated), (self.n_control, self.control)]

    def mean(self) -> tuple[Floats, Floats]:
        """The expected treated and control counts."""
        return self.n_treated * self.treated, self.n_control * self.control

    def variance(self, on_treated: Floats, on_control: Floats) -> float:
        """The variance of on_treated·(treated counts) + on_control·(control counts)."""
        return sum(
            float(size * shares @ (weights - shares @ weights) ** 2)
            for (size, shares), weights in zip(self.arms, (on_treated, on_control), strict=True)
        )

    def merged(self, groups: Ints) -> "InfiniteLaw":
        """The law once categories are added up by the columns of `groups`."""
        treated, control = (np.minimum(shares @ groups, 1) for _, shares in self.arms)
        return InfiniteLaw(treated, control, self.n_treated, self.n_control)

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[Ints, Ints]:
        """The tables of `draws` independent trials."""
        treated, control = (rng.multinomial(size, shares, draws) for size, shares in self.arms)
        return treated, control

    def pooled_limits(self, neglect: float) -> tuple[Ints, Ints]:
        """Bounds on the pooled counts that together fail with probability at most `neglect`."""
        return multinomial_limits(self.arms, neglect)


Law = FiniteLaw | InfiniteLaw


def draw_together(
    laws: Sequence[Law], draws: int, rng: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """Each law's treated and control counts in `draws` trials. Finite laws share one lottery."""
    finite = [law for law in laws if isinstance(law, FiniteLaw)]
    dealt, trials = _dealt_together(finite, draws, rng) if finite else {}, []
    for law in laws:
        treated, control = np.hstack(dealt[law]) if law in dealt else law.draw(rng, draws)
        # Column by column, since sums over the categories are then several times quicker.
        trials.append((np.asfortranarray(treated), np.asfortranarray(control)))
    return trials


def _dealt_together(
    laws: Sequence[FiniteLaw], draws: int, rng: np.random.Generator
) -> dict[Law, list[tuple[Ints, Ints]]]:
    cells = [law.cells.pooled for law in laws]
    sizes = np.array([np.pad(each, (0, max(map(len, cells)) - len(each))) for each in cells])
    blocks: dict[Law, list[tuple[Ints, Ints]]] = {law: [] for law in laws}
    for rows, dealt in deals(sizes, laws[0].n_treated, draws, rng):
        for law, chosen in zip(laws[rows], dealt.swapaxes(0, 1), strict=True):
            blocks[law].append(law.observe(chosen[: len(law.cells.pooled)].T))
    return blocks


def multinomial_limits(arms: list[tuple[int, Floats]], neglect: float) -> tuple[Ints, Ints]:
    """Bounds on the summed counts of independent multinomials, by Bernstein's inequality."""
    exponent = math.log(2 * len(arms[0][1]) / neglect)
    mean = sum(size * shares for size, shares in arms)
    variance = sum(size * shares * (1 - shares) for size, shares in arms)
    reach = exponent / 3 + np.sqrt((exponent / 3) ** 2 + 2 * exponent * variance)
    return _within(mean, reach, 0, sum(size * (shares > 0) for size, shares in arms))


def _within(mean: Any, reach: Any, least: Any, greatest: Any) -> tuple[Ints, Ints]:
    low, high = np.ceil(mean - reach - 1e-9), np.floor(mean + reach + 1e-9)
    return np.maximum(low, least).astype(np.int64), np.minimum(high, greatest).astype(np.int64)
