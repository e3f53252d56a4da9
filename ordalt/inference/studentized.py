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
from ordalt.engine import costs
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

    def pair_seconds(self, n_categories: int) -> float:
        return 2 * costs.PAIR_CATEGORY * n_categories

    def null(self, *urns: Urn) -> "StudentizedNull":
        return StudentizedNull(urns)


def _unstratified(treated: Any, control: Any) -> Floats:
    """What `measure` gives for one stratum, many times quicker. Categories are the first axis."""
    counts = np.array([treated, control], dtype=float, order="C")
    sizes = counts.sum(axis=1)
    ends = counts[:, 0] - counts[:, -1]
    counts[:, [0, -1]] += 0.5
    beaten = np.cumsum(counts, axis=1)[::-1] - counts[::-1] / 2  # in the other arm
    wins = np.einsum("aj...,aj...->a...", counts, beaten)
    squares = np.einsum("aj...,aj...,aj...->a...", counts, beaten, beaten)
    pairs = (sizes + 1).prod(axis=0)
    spreads = squares / (pairs * (sizes[::-1] + 1)) - (wins / pairs) ** 2
    variance = (spreads / np.maximum(sizes - 1, 1)).sum(axis=0)
    edge = 0.5 / (sizes.sum(axis=0) + 2)
    padded = np.clip(wins[0] / pairs, edge, 1 - edge)
    net_wins = wins[0] - wins[1] + (ends[0] - ends[1]) / 2  # without the half units
    return net_wins / sizes.prod(axis=0) * np.sqrt(padded * (1 - padded) / variance)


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
