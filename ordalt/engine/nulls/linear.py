"""The null law of a sum of scores, in one stratum or several."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Ints, TooLargeError
from ordalt.engine import costs
from ordalt.engine.nulls.fourier import FULL_CUTOFF, Inversion, ScoredUrn
from ordalt.engine.nulls.lottery import alike, draw_alike, rows_drawn
from ordalt.engine.nulls.null import MAX_LISTED_CELLS, Null, extremeness
from ordalt.engine.nulls.urn import Urn

_QUICK_TO_LIST = 20_000  # tables; beyond this Fourier inversion is the faster
_MAX_CONVOLVED = 1.5e7
_MANY_STRATA = 200
_QUICK_CUTOFF = 18.0  # gives a p-value to about five decimals, several times faster
_QUICK_LEVEL = 1e-5  # the least α that it can therefore decide
_NEEDS_TILT = 1e-3  # below this, the inversion's absolute error would show in the p-value


class SumNull(Null):
    """Σ over strata of weight × (the treated units' total score, less its mean)."""

    def __init__(
        self, urns: Sequence[Urn], scores: Sequence[Ints], weights: Sequence[Fraction]
    ) -> None:
        self.urns = urns
        # Scores that start at 0 and share no factor leave the fewest totals to consider.
        self.scores = []
        factors = []
        for urn, raw in zip(urns, scores, strict=True):
            shifted = np.where(urn.pooled > 0, raw - raw[urn.pooled > 0].min(), 0)
            factors.append(int(np.gcd.reduce(shifted)) if 0 < urn.n_treated < urn.n else 0)
            self.scores.append(shifted // max(factors[-1], 1))
        self.weights = [weight * factor for weight, factor in zip(weights, factors, strict=True)]
        self.varying = [index for index, factor in enumerate(factors) if factor]
        self.mean = sum(
            weight * Fraction(urn.n_treated * int(urn.pooled @ score), urn.n)
            for urn, score, weight in zip(urns, self.scores, self.weights, strict=True)
        )

    def _total(self, treated: Ints) -> Fraction:
        parts = zip(treated, self.scores, self.weights, strict=True)
        return sum((weight * int(arm @ score) for arm, score, weight in parts), Fraction(0))

    def observed(self, treated: Ints) -> float:
        return float(self._total(treated) - self.mean)

    @cached_property
    def _kinds(self) -> dict[int, int]:
        """How many strata are like each that can vary. Equal urns always get equal scores."""
        return {index: n for index, n in alike(self.urns).items() if self.weights[index]}

    def _draw(self, rng: np.random.Generator, draws: int) -> Floats:
        values = np.zeros(draws)
        for index, copies in self._kinds.items():
            urn, score, weight = self.urns[index], self.scores[index], self.weights[index]
            whole, part = divmod(copies * urn.n_treated * int(urn.pooled @ score), urn.n)
            tables = draw_alike(urn, copies, rng, draws)
            totals = (tables.treated @ score * tables.copies).sum(axis=1)
            values += float(weight) * (totals - whole - part / urn.n)
        return values

    @cached_property
    def _step(self) -> Fraction:
        """The largest number of which every possible total is a multiple."""
        return Fraction(
            math.gcd(*(weight.numerator for weight in self.weights)),
            math.lcm(*(weight.denominator for weight in self.weights)),
        )

    @cached_property
    def _lattice(self) -> list[tuple[Urn, Ints]]:
        """The strata that can vary, with their scores counted in steps."""
        multiples = [int(self.weights[index] / self._step) for index in self.varying]
        parts = [(self.urns[index], self.scores[index]) for index in self.varying]
        pairs = list(zip(parts, multiples, strict=True))
        if sum(urn.n * int(score.max()) * multiple for (urn, score), multiple in pairs) >= 2**62:
            raise TooLargeError("the statistic takes too many values")
        return [(urn, score * multiple) for (urn, score), multiple in pairs]

    @cached_property
    def _plain_urns(self) -> list[ScoredUrn]:
        return [
            ScoredUrn(urn.pooled[urn.pooled > 0], urn.n_treated, score[urn.pooled > 0])
            for urn, score in self._lattice
        ]

    @property
    def _mirrored_urns(self) -> list[ScoredUrn]:
        """Each unit scores its stratum's top score less its own."""
        return [replace(urn, scores=urn.scores.max() - urn.scores) for urn in self._plain_urns]

    @cached_property
    def _listing_cost(self) -> float:
        """The tables to list plus the pairs to convolve; infinite if past the limits."""
        cost, distinct, span = 0.0, 1.0, 0
        for (urn, score), scored in zip(self._lattice, self._plain_urns, strict=True):
            width = scored.extremes[1] - scored.extremes[0]
            values = min(urn.n_tables, width // int(np.gcd.reduce(score)) + 1)
            cost += urn.n_tables + (distinct * values if span else 0)
            span += width
            distinct = min(distinct * values, span + 1)
            if urn.n_tables * len(score) > MAX_LISTED_CELLS or cost > _MAX_CONVOLVED:
                return math.inf
        return cost

    def _inversions(
        self, *plans: tuple[bool, int | None], cutoff: float = FULL_CUTOFF
    ) -> list[Inversion] | None:
        """An inversion for each (mirrored, target); None where listing tables is the better way."""
        cost = self._listing_cost
        if cost <= _QUICK_TO_LIST:
            return None
        try:
            planned = [
                Inversion(self._mirrored_urns if mirrored else self._plain_urns, target, cutoff)
                for mirrored, target in plans
            ]
        except TooLargeError:
            if cost == math.inf:
                raise
            return None
        return planned if sum(inversion.work for inversion in planned) < 100 * cost else None

    def _listed(self) -> tuple[Ints, Floats]:
        totals, probabilities = np.zeros(1, dtype=np.int64), np.ones(1)
        for index, (urn, score) in enumerate(self._lattice):
            tables, chances = urn.tables()
            values = tables @ score
            if index:
                totals, probabilities = _collect(totals, probabilities)
                values, chances = _collect(values, chances)
            totals = np.add.outer(totals, values).ravel()
            probabilities = np.multiply.outer(probabilities, chances).ravel()
        return totals, probabilities

    def exact_distribution(self) -> tuple[Floats, Floats]:
        if not self.varying:
            return np.zeros(1), np.ones(1)
        planned = self._inversions((False, None))
        totals, probabilities = planned[0].distribution() if planned else self._listed()
        whole, part = divmod(self.mean / self._step, 1)
        return (totals - whole - float(part)) * float(self._step), probabilities

    @property
    def cost_of_a_draw(self) -> int:
        """How many random numbers one re-assignment takes."""
        kinds = [(self.urns[index], copies) for index, copies in self._kinds.items()]
        return int(sum(rows_drawn(urn, n) * np.count_nonzero(urn.pooled) for urn, n in kinds))

    def critical_seconds(self) -> float:
        totals_that_matter = 20 * self.sd / float(self._step) if self.varying else 1
        return self.exact_seconds() + costs.INVERTED_TOTAL * totals_that_matter

    def exact_seconds(self, *, deciding: bool = False) -> float:
        cutoff = _QUICK_CUTOFF if deciding else FULL_CUTOFF
        try:
            planned = self._inversions((False, None), cutoff=cutoff) if self.varying else None
        except TooLargeError:
            return math.inf
        work = planned[0].work if planned else costs.TERMS_IN_A_LISTED_TABLE * self._listing_cost
        return costs.SUM_PVALUE + costs.SUM_STRATUM * len(self.urns) + costs.SUM_TERM * work

    def _thresholds(self, treated: Ints, alternative: str) -> tuple[int | None, int | None] | None:
        """The totals from which a result is as extreme, upward and downward; None if all are."""
        gap = extremeness(self._total(treated) - self.mean, alternative)
        if not self.varying or (alternative == "two-sided" and not gap):
            return None
        return (
            math.ceil((self.mean + gap) / self._step) if alternative != "less" else None,
            math.floor((self.mean - gap) / self._step) if alternative != "greater" else None,
        )

    def exact_pvalue(self, treated: Ints, alternative: str) -> float:
        thresholds = self._thresholds(treated, alternative)
        if thresholds is None:
            return 1.0
        if len(self.varying) > _MANY_STRATA:
            self._inversions((False, None))  # refuses now, not after a long search for the tilt
        moderate = extremeness(self.observed(treated), alternative) < 3.3 * self.sd
        if moderate and (planned := self._inversions((False, None))):
            pvalue = _both_tails(planned[0], *thresholds)
            if pvalue > _NEEDS_TILT:
                return pvalue
        return self._small_tails(*thresholds)

    def exactly_below(self, treated: Ints, alternative: str, level: float) -> bool:
        thresholds = self._thresholds(treated, alternative)
        if thresholds and level > _QUICK_LEVEL and (inversion := self._quick_inversion()):
            decision = inversion.tails_below(*thresholds, level)
            if decision is not None:
                return decision
        return super().exactly_below(treated, alternative, level)

    def _quick_inversion(self) -> Inversion | None:
        # With many well-filled categories, merely costing the list of tables is time wasted.
        if len(self.urns) == 1 and np.count_nonzero(self.urns[0].pooled >= 20) >= 5:
            with suppress(TooLargeError):
                return Inversion(self._plain_urns, None, _QUICK_CUTOFF)
        planned = self._inversions((False, None), cutoff=_QUICK_CUTOFF)
        return planned[0] if planned else None

    def _small_tails(self, upper: int | None, lower: int | None) -> float:
        """P(total ≥ upper) + P(total ≤ lower), each to full relative accuracy."""
        top = sum(urn.n_treated * int(score.max()) for urn, score in self._lattice)
        tails = [] if upper is None else [(False, upper)]
        tails += [] if lower is None else [(True, top - lower)]
        # Equal arms make the two tails mirror images.
        distinct = (
            tails[:1] if all(2 * urn.n_treated == urn.n for urn, _ in self._lattice) else tails
        )
        if planned := self._inversions(*distinct):
            found = [plan.at_least(at) for plan, (_, at) in zip(planned, distinct, strict=True)]
            return sum(found) * len(tails) / len(distinct)
        totals, probabilities = self._listed()
        extreme = np.zeros(len(totals), dtype=bool)
        for mirrored, target in tails:
            extreme |= (top - totals if mirrored else totals) >= target
        return 1.0 if extreme.all() else float(probabilities[extreme].sum())

    @cached_property
    def _shape(self) -> tuple[float, float, float, float]:
        """The variance, the third and fourth cumulants, and the most that one swap can move it."""
        variance = third = fourth = widest = 0.0
        for index in self.varying:
            urn, score = self.urns[index], self.scores[index] * float(self.weights[index])
            centred = score - urn.pooled @ score / urn.n
            s2, s3, s4 = (float(urn.pooled @ centred**power) for power in (2, 3, 4))
            # The chances that one, two, three and four given units are all treated.
            p1, p2, p3, p4 = np.cumprod(
                [max(urn.n_treated - i, 0) / max(urn.n - i, 1) for i in range(4)]
            )
            variance += (p1 - p2) * s2
            third += (p1 - 3 * p2 + 2 * p3) * s3
            fourth += (p1 - 7 * p2 + 12 * p3 - 6 * p4) * s4
            fourth += 3 * (p2 - 2 * p3 + p4 - (p1 - p2) ** 2) * s2**2
            widest = max(widest, np.diff(np.sort(score[urn.pooled > 0])).max())
        return variance, third, fourth, widest

    @property
    def sd(self) -> float:
        """The exact standard deviation."""
        return math.sqrt(self._shape[0])

    def _normal_shift(self, z: float) -> float:
        """About how far z is off for missing the true law's steps, its skew and its tails."""
        _, third, fourth, widest = self._shape
        shift = widest / (2 * self.sd) + abs(third) / self.sd**3 * (1 + z**2) / 6
        return shift + abs(fourth) / self.sd**4 * abs(z) * (3 + z**2) / 24

    def approximate_pvalue(self, treated: Ints, alternative: str) -> tuple[float, float]:
        if not self.varying:
            return 1.0, 0.0
        z = extremeness(self.observed(treated), alternative) / self.sd
        sides = 2 if alternative == "two-sided" else 1
        error = sides * (special.ndtr(self._normal_shift(z) - abs(z)) - special.ndtr(-abs(z)))
        return float(sides * special.ndtr(-z)), min(1.0, float(error))

    def normal_reach(self, critical: float) -> float:
        """Twice what the normal critical value may be off by, in the statistic's units."""
        return 2 * self._normal_shift(critical) * self.sd if self.varying else math.inf


def midranks(pooled: Any) -> Any:
    """Units below each category less units above it: twice the centred midrank."""
    return 2 * np.cumsum(pooled, axis=-1) - pooled - pooled.sum(axis=-1, keepdims=True)


def ridits(shares: Floats) -> Floats:
    """For each category, the share that it beats, ties counting half."""
    return np.cumsum(shares, axis=-1) - shares / 2


def _both_tails(inversion: Inversion, upper: int | None, lower: int | None) -> float:
    above = 0.0 if upper is None else inversion.at_least(upper)
    return above + (0.0 if lower is None else 1 - inversion.at_least(lower + 1))


def _collect(totals: Ints, probabilities: Floats) -> tuple[Ints, Floats]:
    distinct, position = np.unique(totals, return_inverse=True)
    return distinct, np.bincount(position, probabilities).astype(float)
