"""The studentized statistic: the Mann–Whitney effect less ½, over its own standard error."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from scipy import special

from ordalt.common.kinds import Floats, Ints, TooLargeError
from ordalt.engine.nulls.lottery import Tables, alike, draw_alike, rows_drawn
from ordalt.engine.nulls.null import MAX_LISTED_CELLS, Null, extremeness
from ordalt.engine.nulls.statistics import Labels, Statistic, offered
from ordalt.engine.nulls.urn import Urn
from ordalt.inference.neyman import Measure, measure

_MOST_CELLS_OF_A_DRAW = 15_000  # which takes over a hundred unlike strata
_BLOCK_CELLS = 1e6
_LEAST_DRAWS, _MOST_DRAWS = 2000, Null.usual_draws
_ERROR_OF_T = 0.005  # in a p-value; see docs/trial-methods.md


@offered
@dataclass(frozen=True)
class Studentized(Statistic):
    """The permutation Brunner–Munzel test, in the small-sample form that the interval inverts."""

    name, symbol = "studentized", "studentized effect"
    takes_strata = True

    def title(self, labels: Labels) -> str:
        return "Studentized"

    def test_name(self, labels: Labels) -> str:
        return "studentized randomization test"

    def meaning(self, labels: Labels) -> str:
        return "the Mann–Whitney effect less ½, over a standard error from each arm's own spread"

    @property
    def direction(self) -> int:
        return 1

    def values(self, treated: Any, control: Any) -> Floats:
        return _unstratified(np.moveaxis(treated, -1, 0), np.moveaxis(control, -1, 0))

    def redealt(self, treated: Any, pooled: Ints) -> Floats:
        return _unstratified(treated, pooled[..., None] - treated)

    def null(self, *urns: Urn) -> "StudentizedNull":
        return StudentizedNull(urns)


def _unstratified(treated: Any, control: Any) -> Floats:
    """What `measure` gives for one stratum, many times quicker. Categories are the first axis."""
    below1 = below0 = wins = squares1 = squares0 = 0.0
    for j, (one, zero) in enumerate(zip(treated, control, strict=True)):
        half = 0.5 if j in (0, len(treated) - 1) else 0.0  # a unit, at each end of the scale
        one, zero = one + half, zero + half
        beaten1, beaten0 = below0 + zero / 2, below1 + one / 2  # in the other arm
        wins += one * beaten1
        squares1 += one * beaten1**2
        squares0 += zero * beaten0**2
        below1, below0 = below1 + one, below0 + zero
    pairs = below1 * below0
    variance = (squares1 / (pairs * below0) - (wins / pairs) ** 2) / np.maximum(below1 - 2, 1)
    variance += (squares0 / (pairs * below1) - (1 - wins / pairs) ** 2) / np.maximum(below0 - 2, 1)
    edge = 0.5 / (below1 + below0)
    padded = np.clip(wins / pairs, edge, 1 - edge)
    ends = (treated[0] - treated[-1]) - (control[0] - control[-1])
    net_wins = 2 * wins - pairs + ends / 2  # without the half units
    return net_wins / ((below1 - 1) * (below0 - 1)) * np.sqrt(padded * (1 - padded) / variance)


class StudentizedNull(Null):
    """Whole re-randomizations, since the statistic is no sum over strata.

    It usually lists them if they are few, or else draws as many as take a few seconds. With very
    many unlike strata, Student's t stands in. `weighting` is as for `measure`.
    """

    def __init__(self, urns: Sequence[Urn], weighting: str = "mann-whitney") -> None:
        pooled = np.array([urn.pooled for urn in urns])
        compared = np.array([0 < urn.n_treated < urn.n for urn in urns])
        kept = pooled.sum(axis=0) > 0
        kept[0] = kept[-1] = True  # the ends of the scale enter the variance
        self.weighting, self.chosen = weighting, np.ix_(compared, kept)
        self.pooled, self.uncompared = pooled[self.chosen], pooled[~compared].sum(axis=0)[kept]
        self.urns = [replace(urn, pooled=urn.pooled[kept]) for urn in compress(urns, compared)]
        self.kinds = [(self.urns[index], copies) for index, copies in alike(self.urns).items()]
        self.cells = sum(rows_drawn(*kind) for kind in self.kinds) * kept.sum()
        self.block = max(1, int(_BLOCK_CELLS / self.cells))
        self.usual_draws = int(np.clip(MAX_LISTED_CELLS / self.cells, _LEAST_DRAWS, _MOST_DRAWS))

    @cached_property
    def usual_method(self) -> str:  # type: ignore[override]
        if self.cells > _MOST_CELLS_OF_A_DRAW:
            return "asymptotic"
        most = min(self.usual_draws, MAX_LISTED_CELLS / self.pooled.size)
        return "exact" if math.prod(urn.n_tables for urn in self.urns) <= most else "monte-carlo"

    def measure(self, treated: Ints) -> Measure:
        """The observed effect and its variance."""
        return measure(self._whole(treated[self.chosen][None]), self.weighting, self.uncompared)

    def _whole(self, treated: Ints) -> Tables:
        return Tables(treated, self.pooled - treated, np.ones_like(treated[..., 0]))

    def _values(self, tables: Tables) -> Floats:
        if len(self.urns) == 1 and not self.uncompared.any():
            return _unstratified(tables.treated[:, 0].T, tables.control[:, 0].T)
        found = measure(tables, self.weighting, self.uncompared)
        return 2 * (found.effect - 0.5) * np.sqrt(found.precision)

    def observed(self, treated: Ints) -> float:
        return float(self._values(self._whole(treated[self.chosen][None]))[0])

    def exact_distribution(self) -> tuple[Floats, Floats]:
        if math.prod(urn.n_tables for urn in self.urns) * self.pooled.size > MAX_LISTED_CELLS:
            raise TooLargeError("there are too many tables to list")
        values, chances = zip(*self._listed(), strict=True)
        return np.concatenate(values), np.concatenate(chances)

    def _listed(self) -> Iterator[tuple[Floats, Floats]]:
        laws = [urn.tables() for urn in self.urns]
        total = math.prod(len(tables) for tables, _ in laws)
        for start in range(0, total, self.block):
            left, arms, chances = np.arange(start, min(start + self.block, total)), [], np.ones(1)
            for tables, probabilities in laws:
                left, chosen = np.divmod(left, len(tables))
                arms.append(tables[chosen])
                chances = chances * probabilities[chosen]
            yield self._values(self._whole(np.stack(arms, axis=1))), chances

    def _draw(self, rng: np.random.Generator, draws: int) -> Floats:
        parts = [draw_alike(urn, copies, rng, draws) for urn, copies in self.kinds]
        return self._values(Tables(*(np.hstack(each) for each in zip(*parts, strict=True))))

    def approximate_pvalue(self, treated: Ints, alternative: str) -> tuple[float, float]:
        if self.usual_method != "asymptotic":  # where its error is not known
            return super().approximate_pvalue(treated, alternative)
        t = extremeness(self.observed(treated), alternative)
        sides = 2 if alternative == "two-sided" else 1
        return sides * float(special.stdtr(self.measure(treated).freedom[0], -t)), _ERROR_OF_T
