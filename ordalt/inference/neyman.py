"""The Mann–Whitney effect and Neyman's variance for it, in many trials at once.

A category's ridit is the share of units below it plus half of those in it. The effect is ½ plus a
weighted mean, over strata, of the treated arm's mean ridit less the control arm's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ordalt.common.kinds import Floats, Ints
from ordalt.engine.nulls.linear import ridits
from ordalt.engine.nulls.lottery import Tables

_MANY_BLOCKS = 10


class Measure(NamedTuple):
    """`precision` is the size of a binomial sample that would be as precise as the effect."""

    effect: Floats
    variance: Floats
    precision: Floats
    freedom: Floats


def measure(tables: Tables, weighting: str, uncompared: Any = 0, fixed: Any = None) -> Measure:
    """The effect, ½ + Σ w (treated ridit − control ridit) over strata, and its variance.

    `weighting` is "size", or the name of the stratified test whose weights w are to be used.
    `uncompared` are the counts of strata with one arm, which only take part in pooled ranks.
    `fixed` scores, which rise from 0 to ½, may stand for the ridits.
    """
    treated, control, copies = tables
    strata = _Strata(tables, weighting, uncompared, fixed)
    n1, n0, weights, lone = strata.n1, strata.n0, strata.weights, strata.lone
    shares1, shares0 = treated / n1[:, None], control / n0[:, None]
    gaps = strata.differences(shares1, shares0)[1]
    gap = (copies * gaps) @ weights

    # Half a unit at each end of the scale keeps the variance positive when an arm is all tied.
    padding = np.zeros(treated.shape[1:])
    padding[:, 0] = padding[:, -1] = weights / 2
    padded1 = (treated + padding) / (n1 + weights)[:, None]
    padded0 = (control + padding) / (n0 + weights)[:, None]
    ranks, padded_gaps = strata.differences(padded1, padded0)
    # A unit moves the effect through its own ridit, and by shifting everyone else's.
    shifts = ridits(strata.blend(padded0, weights, padded1, -weights))

    inside = strata.within(padded1, padded0, ranks, shifts)
    between = strata.across(shares1, shares0, gaps, ranks, shifts)
    variance = inside + between
    # Satterthwaite's degrees of freedom for the two parts together.
    counts = max(copies[0] @ (~lone * (n1 + n0 - 2)), 1), max(strata.n_lone - 1, 1)
    freedom = variance**2 / (inside**2 / counts[0] + between**2 / counts[1])
    edge = 0.5 / (copies[0] @ (n1 + n0) + 2)
    padded = np.clip(0.5 + (copies * padded_gaps) @ weights, edge, 1 - edge)
    return Measure(np.clip(0.5 + gap, 0, 1), variance, padded * (1 - padded) / variance, freedom)


class _Strata:
    """How strata are weighed and ranked, and which are `lone`: too small to show a spread."""

    def __init__(self, tables: Tables, weighting: str, uncompared: Any, fixed: Any) -> None:
        treated, control, self.copies = tables
        n1, n0 = self.n1, self.n0 = treated[0].sum(axis=1), control[0].sum(axis=1)
        n, copies, self.own_ranks = n1 + n0, self.copies[0], weighting == "van-elteren"
        weights = n if weighting == "size" else n1 * n0 / (n + 1 if self.own_ranks else n)
        self.weights = weights / (copies @ weights)
        # How much each arm of each stratum counts in the distribution that the ridits come from.
        self.mass1, self.mass0, self.others = self.weights / 2, self.weights / 2, 0.0
        if weighting == "mann-whitney":
            total = copies @ n + np.sum(uncompared)
            self.mass1, self.mass0, self.others = n1 / total, n0 / total, uncompared / total
        self.fixed = fixed
        if fixed is not None:  # no unit then shifts another's score
            self.mass1 = self.mass0 = 0 * self.weights
        # A lone unit shows no spread. Two or more such strata use the spread between them. So
        # do many blocks of four, since their effects may differ by more than their units do.
        smaller_arm = np.minimum(n1, n0)
        many_blocks = weighting != "size" and copies @ (smaller_arm <= 2) >= _MANY_BLOCKS
        small = smaller_arm <= (2 if many_blocks else 1)
        self.n_lone = copies @ small
        self.lone = small & (self.n_lone > 1)

    def blend(self, first: Floats, by: Floats, second: Floats, and_by: Floats) -> Floats:
        """A mixture of the two arms' shares: in each stratum, or over all that share ranks."""
        if self.own_ranks:
            return (first * by[:, None] + second * and_by[:, None]) / self.weights[:, None]
        return (self.copies * by)[:, None] @ first + (self.copies * and_by)[:, None] @ second

    def differences(self, treated: Floats, control: Floats) -> tuple[Floats, Floats]:
        """The ridits, and each stratum's difference between its arms' mean ridits."""
        ranks = ridits(self.blend(treated, self.mass1, control, self.mass0) + self.others)
        if self.fixed is not None:
            ranks = np.broadcast_to(self.fixed, ranks.shape)
        return ranks, _dot(treated - control, ranks)

    def within(self, p1: Floats, p0: Floats, ranks: Floats, shifts: Floats) -> Floats:
        """The variance within strata that show a spread: Σ (s₁²/n₁ + s₀²/n₀) of weighted scores."""
        variance = np.zeros(len(self.copies))
        if not self.lone.all():
            for shares, size, mass in ((p1, self.n1, self.mass1), (p0, self.n0, -self.mass0)):
                scores = self.weights[:, None] * ranks + mass[:, None] * shifts
                spread = _spread(shares, scores) / np.maximum(size - 1, 1)
                if self.n_lone == 1:  # the only one borrows the spread of its whole arm
                    whole_arm = (self.copies * self.weights)[:, None] @ shares
                    spread = np.where(size > 1, spread, _spread(whole_arm, scores))
                variance += (self.copies * spread) @ ~self.lone
        return variance

    def across(self, p1: Floats, p0: Floats, gaps: Floats, ranks: Floats, shifts: Floats) -> Floats:
        """The variance across lone strata: Σ stray² / (1 − w), with stray ≈ w (gap − mean gap)."""
        copies, weights, lone = self.copies, self.weights, self.lone
        if not lone.any():
            return np.zeros(len(copies))
        gap = ((copies * gaps) @ weights)[:, None]
        strays = weights * (gaps - gap)
        if not self.own_ranks:
            strays += self.mass1 * (_dot(p1, shifts) - gap)
            strays += self.mass0 * (_dot(p0, shifts) - gap)
        # One more stratum that strays by a category keeps this positive when all of them agree.
        step = 0.5 if self.own_ranks else np.diff(ranks).max(axis=(1, 2))
        one_more = step**2 * (copies[0] @ (lone * weights**2)) / self.n_lone
        return (copies * strays**2) @ (lone / (1 - weights)) + one_more


def observed(treated: Ints, control: Ints) -> Tables:
    """One trial, from its counts by stratum."""
    return Tables(treated[None], control[None], np.ones((1, len(treated)), dtype=np.int64))


def wilson(share: float, critical: float, size: float) -> tuple[float, float]:
    """Wilson's interval: every θ for which size × (share − θ)² ≤ critical × θ(1 − θ)."""
    share, added = min(max(share, 0.0), 1.0), critical / size
    half_width = math.sqrt(added * share * (1 - share) + added**2 / 4)
    low, high = ((share + added / 2 + side * half_width) / (1 + added) for side in (-1, 1))
    return float(low if share > 0 else 0), float(high if share < 1 else 1)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...j,...j->...", first, second)


def _spread(shares: Floats, scores: Floats) -> Floats:
    return _dot(shares, (scores - _dot(shares, scores)[..., None]) ** 2)
