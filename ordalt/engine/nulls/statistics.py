"""Test statistics, computed from arrays of counts whose last axis is the category.

To add one, write a class with a `name`, a `symbol`, a `title`, a `meaning` and `values`, and mark
it `@offered`. Its other methods only make it quicker, or tell a study more about it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

import numpy as np

from ordalt.common.kinds import Floats, Ints
from ordalt.common.lists import per_category
from ordalt.common.numbers import as_fraction
from ordalt.common.texts import pasteable, quoted
from ordalt.engine import costs
from ordalt.engine.nulls.gaps import GapNull, gap_pvalues, widest_gaps
from ordalt.engine.nulls.linear import SumNull, midranks, ridits
from ordalt.engine.nulls.null import ChiSquareNull, Null, TableNull, extremeness
from ordalt.engine.nulls.urn import Urn
from ordalt.outcomes.marginals import Marginals

ALTERNATIVES = ("two-sided", "greater", "less")
Labels = Sequence[str]
OFFERED: dict[str, type["Statistic"]] = {}

_SCORE_GRID = 10**9
_SURVIVES_SUBTRACTION = 1e-6  # the least α that the walk of many trials at once can decide
_Class = TypeVar("_Class", bound=type["Statistic"])


def offered(statistic: _Class) -> _Class:
    """Let users ask for this statistic by its name."""
    OFFERED[statistic.name] = statistic
    return statistic


class Statistic:
    """A summary of a table. If it is signed, larger means that treatment did better."""

    name: ClassVar[str]  # as a user types it
    symbol: ClassVar[str]  # in a result's table
    has_formula: ClassVar[bool] = False  # for its large-sample power
    takes_strata: ClassVar[bool] = False  # whether `null` takes an urn for each

    @classmethod
    def asked(cls, detail: str, scores: Any, labels: Labels, alternative: str) -> "Statistic":
        """The statistic for these options; `detail` is what follows a colon in its name."""
        return cls()

    def title(self, labels: Labels) -> str:
        """What a report calls its test; with no title, it goes by the user's label."""
        return ""

    def test_name(self, labels: Labels) -> str:
        """Its test in a sentence, to follow the words "the two-sided"."""
        return f"{self.title(labels) or self.name} randomization test"

    def meaning(self, labels: Labels) -> str:
        """What it measures, to follow the words "its statistic is"."""
        raise NotImplementedError

    def values(self, treated: Any, control: Any) -> Floats:
        """The statistic of each row of `treated` with the same row of `control`."""
        raise NotImplementedError

    @property
    def direction(self) -> int:
        """1 if a positive value shows a benefit, −1 if it shows a harm, and 0 if neither."""
        return 0

    def limit(self, marginals: Marginals) -> float | None:
        """Its value at the treated and the control shares, if that tells what it can detect."""
        return float(self.values(*np.array([marginals.treated, marginals.control], dtype=float)))

    def null(self, *urns: Urn) -> Null:
        """Its law under the sharp null, given each stratum's urn."""
        return TableNull(urns[0], self.values)

    def check(self, treated: Ints, control: Ints) -> None:
        """Refuse a statistic whose test would be unsound on tables like these."""

    def delay(self, tables: float) -> str:
        """How long so many tables will take and how to shorten it, if that is worth saying."""
        return ""

    @property
    def sides(self) -> Ints | None:
        """If it sees only two groups of categories, the J × 2 matrix that adds up each."""
        return None

    def pairwise(self, treated: Any, control: Any) -> Floats:
        """The statistic of every row of `treated` with every row of `control`."""
        pairs = np.repeat(treated, len(control), axis=0), np.tile(control, (len(treated), 1))
        return self.values(*pairs).reshape(len(treated), len(control))

    def pair_seconds(self, n_categories: int) -> float:
        """What `pairwise` takes for each pair."""
        return costs.PAIR_CATEGORY * n_categories

    def redealt(self, treated: Any, pooled: Ints) -> Floats:
        """Its values for treated counts by category, trial and deal, and pooled ones by the two."""
        tables = treated.astype(np.int64)
        arms = (arm.reshape(len(arm), -1).T for arm in (tables, pooled[..., None] - tables))
        return self.values(*arms).reshape(treated.shape[1:])

    def exactly_below(self, treated: Ints, control: Ints, alternative: str, level: float) -> Any:
        """Whether each trial's exact p-value is below `level`."""
        n_treated, below = int(treated[0].sum()), []
        for arm, pooled in zip(treated, treated + control, strict=True):
            null = self.null(Urn(pooled, n_treated))
            below.append(null.exactly_below(arm[None], alternative, level))
        return np.array(below)


class LinearStatistic(Statistic):
    """`scale` times the treated units' total score, less its mean under the null."""

    has_formula = takes_strata = True

    def scores(self, pooled: Any) -> Any:
        """A whole-number score for each category."""
        raise NotImplementedError

    def scale(self, n_treated: int, n_control: int) -> Fraction:
        """What one point of total score is worth."""
        return Fraction(1)

    def graded(self, shares: Floats) -> Floats:
        """Its scores for categories with these shares, such that means differ by ½ at most."""
        scores = self.scores(shares)
        return (scores - scores.min()) / (2 * np.ptp(scores))

    def null(self, *urns: Urn) -> SumNull:
        scores = self.scores(np.sum([urn.pooled for urn in urns], axis=0))
        return SumNull(urns, [scores] * len(urns), [self._stratified_scale(urns)] * len(urns))

    def _stratified_scale(self, urns: Sequence[Urn]) -> Fraction:
        return Fraction(1)

    def null_sd(self, pooled: Any, n_treated: int, n_control: int) -> Floats:
        """The standard deviation over re-randomizations, for each row of pooled counts."""
        n = n_treated + n_control
        scores = self.scores(pooled).astype(float)
        centred = scores - (pooled * scores).sum(axis=-1, keepdims=True) / n
        variance = n_treated * n_control / (n * (n - 1)) * (pooled * centred**2).sum(axis=-1)
        return float(self.scale(n_treated, n_control)) * np.sqrt(variance)

    def pair_seconds(self, n_categories: int) -> float:
        return costs.LINEAR_PAIR


@offered
@dataclass(frozen=True)
class MannWhitney(LinearStatistic):
    """U: treated-control pairs won by the treated unit, less pairs lost."""

    name, symbol = "mann-whitney", "U"

    def title(self, labels: Labels) -> str:
        return "Mann–Whitney"

    def meaning(self, labels: Labels) -> str:
        return "the paper's U: the treated–control pairs that treatment wins, less those it loses"

    @property
    def direction(self) -> int:
        return 1

    def scores(self, pooled: Any) -> Any:
        return midranks(pooled)

    def graded(self, shares: Floats) -> Floats:
        return ridits(shares)

    def values(self, treated: Any, control: Any) -> Floats:
        return np.einsum("...j,...j->...", treated, self.scores(control)).astype(float)

    def pairwise(self, treated: Any, control: Any) -> Floats:
        return treated.astype(float) @ self.scores(control).T.astype(float)


@offered
class VanElteren(MannWhitney):
    """The strata's own U, each over one more than its size. Without strata, U's test."""

    name, symbol = "van-elteren", "van Elteren's statistic"

    def title(self, labels: Labels) -> str:
        return "van Elteren"

    def scale(self, n_treated: int, n_control: int) -> Fraction:
        return Fraction(1, n_treated + n_control + 1)

    def null(self, *urns: Urn) -> SumNull:
        weights = [self.scale(urn.n_treated, urn.n - urn.n_treated) for urn in urns]
        return SumNull(urns, [self.scores(urn.pooled) for urn in urns], weights)

    def values(self, treated: Any, control: Any) -> Floats:
        return super().values(treated, control) / ((treated + control).sum(axis=-1) + 1)

    pairwise = Statistic.pairwise


@offered
@dataclass(frozen=True)
class ChiSquare(Statistic):
    """Pearson's χ², which ignores the order of the categories."""

    name, symbol = "chi-square", "χ²"

    @classmethod
    def asked(cls, detail: str, scores: Any, labels: Labels, alternative: str) -> Statistic:
        if alternative != "two-sided":
            raise ValueError(
                "χ² has no direction; use alternative='two-sided' or another statistic."
            )
        return cls()

    def title(self, labels: Labels) -> str:
        return "χ²"

    def meaning(self, labels: Labels) -> str:
        return "Pearson's, which ignores the order of the categories"

    def values(self, treated: Any, control: Any) -> Floats:
        n1, n0 = treated.sum(axis=-1, keepdims=True), control.sum(axis=-1, keepdims=True)
        gaps = (treated * n0 - control * n1).astype(float)
        return (gaps**2 / np.maximum(treated + control, 1) / (n1 * n0)).sum(axis=-1)

    def null(self, *urns: Urn) -> Null:
        return ChiSquareNull(urns[0], self.values)

    def redealt(self, treated: Any, pooled: Ints) -> Floats:
        n, n_treated = pooled[:, 0].sum(), treated[:, 0, 0].sum()
        squares = np.einsum("jtd,jt->td", np.square(treated, dtype=float), 1 / pooled.clip(1))
        return (n * squares / n_treated - n_treated) * (n / (n - n_treated))


@offered
@dataclass(frozen=True)
class KolmogorovSmirnov(Statistic):
    """The largest gap between the arms' cumulative shares, in the direction of the tail.

    It is negative for "less", since a larger statistic always favours treatment.
    """

    name, symbol = "kolmogorov-smirnov", "largest gap in cumulative shares"
    alternative: str

    @classmethod
    def asked(cls, detail: str, scores: Any, labels: Labels, alternative: str) -> Statistic:
        return cls(alternative)

    def title(self, labels: Labels) -> str:
        return "Kolmogorov–Smirnov"

    def meaning(self, labels: Labels) -> str:
        return "the largest gap between the arms' cumulative shares"

    @property
    def direction(self) -> int:
        return 0 if self.alternative == "two-sided" else 1

    def values(self, treated: Any, control: Any) -> Floats:
        n1, n0 = treated.sum(axis=-1), control.sum(axis=-1)
        gap = widest = 0
        for j in range(treated.shape[-1] - 1):  # for few categories, quicker than a cumulative sum
            gap = gap + control[..., j] * n1 - treated[..., j] * n0
            widest = np.maximum(widest, extremeness(gap, self.alternative))
        widest = widest / (n1 * n0)
        return 0.0 + (-widest if self.alternative == "less" else widest)  # never −0

    @staticmethod
    def units(below: Ints) -> Floats:
        """What each cut's gap is measured in, up to a factor, given the pooled running totals."""
        return np.ones(below.shape)

    def null(self, *urns: Urn) -> Null:
        return GapNull(urns[0], self.values, self.units)

    def exactly_below(self, treated: Ints, control: Ints, alternative: str, level: float) -> Any:
        if level < _SURVIVES_SUBTRACTION:
            return super().exactly_below(treated, control, alternative, level)
        return gap_pvalues(treated, control, alternative, self.units) < level


@offered
class BestCut(KolmogorovSmirnov):
    """The largest of the cuts' differences in shares, each over its null standard deviation."""

    name, symbol = "best-cut", "largest z of a cut"

    def title(self, labels: Labels) -> str:
        return "Best cut"

    def test_name(self, labels: Labels) -> str:
        return "best-cut randomization test"

    def meaning(self, labels: Labels) -> str:
        gap = {"greater": "lead", "less": "shortfall"}.get(self.alternative, "difference")
        return f"the treated arm's largest {gap} at any cut, in standard deviations under the null"

    @staticmethod
    def units(below: Ints) -> Floats:
        """NaN at a cut with everyone on one side, which can show nothing."""
        spread = np.sqrt((below * (below[..., -1:] - below)).astype(float))
        return np.where(spread > 0, spread, np.nan)

    def values(self, treated: Any, control: Any) -> Floats:
        n1, n0 = treated.sum(axis=-1), control.sum(axis=-1)
        widest = widest_gaps(treated, treated + control, self.alternative, self.units)[0]
        z = widest * np.sqrt((n1 + n0 - 1) / (n1 * n0))
        return 0.0 + (-z if self.alternative == "less" else z)


@offered
@dataclass(frozen=True)
class MeanDifference(LinearStatistic):
    """The difference in mean score, where category j scores least + points[j] × unit."""

    name, symbol = "mean-difference", "difference in means"
    points: tuple[int, ...]
    unit: Fraction
    least: Fraction = Fraction(0)

    @classmethod
    def asked(cls, detail: str, scores: Any, labels: Labels, alternative: str) -> Statistic:
        is_labelled = isinstance(scores, Mapping)
        if is_labelled:
            scores = _in_order(scores, labels)
        elif scores is None:
            scores = range(len(labels))
        numbers = [as_fraction(score, "Each score") for score in per_category(scores, "scores")]
        if len(numbers) != len(labels):
            raise ValueError(
                f"Got {len(numbers)} scores for {len(labels)} categories; give one each, for "
                f"{quoted(labels)}. If the scale has more, name them all in levels."
            )
        least = min(numbers)
        spread = max(numbers) - least
        if not spread:
            raise ValueError("All the scores are equal, so the means cannot differ; vary them.")
        positions = [
            as_fraction(float((number - least) / spread), "Each score") for number in numbers
        ]
        grid = min(math.lcm(*(position.denominator for position in positions)), _SCORE_GRID)
        made = cls(tuple(round(position * grid) for position in positions), spread / grid, least)
        # Uneven scores that fall are most often a list in the wrong order.
        if made.direction < 0 and not is_labelled and np.ptp(np.diff(made.points)) > 1:
            pairs = dict(zip(labels, reversed(made.by_label(labels).values()), strict=True))
            raise ValueError(
                f"These scores give the worst outcome, “{labels[0]}”, the highest score, "
                f"{float(numbers[0]):g}. If the list is the wrong way round, give "
                f"{pasteable({'scores': pairs})}; if they are meant "
                "to fall, give each with its label in that way (in Python, as a dict)."
            )
        if made.direction < 0 and alternative != "two-sided":
            raise ValueError(
                "These scores fall as the outcome improves, which would turn a one-sided test "
                "round. Give a better outcome the higher score, as by changing their signs."
            )
        return made

    def title(self, labels: Labels) -> str:
        return "Mean score"

    def test_name(self, labels: Labels) -> str:
        return f"randomization test of {self.meaning(labels)}"

    def meaning(self, labels: Labels) -> str:
        each = ", ".join(f"“{label}” = {x:g}" for label, x in self.by_label(labels).items())
        return f"the difference in the arms' mean scores ({each})"

    def by_label(self, labels: Labels) -> dict[str, float]:
        """The scores, as they could be given again."""
        scores = (self.least + point * self.unit for point in self.points)
        typed = (int(score) if score.denominator == 1 else float(score) for score in scores)
        return dict(zip(labels, typed, strict=True))

    @property
    def direction(self) -> int:
        steps = np.diff(self.points)
        return int(steps.min() >= 0) - int(steps.max() <= 0)

    def scores(self, pooled: Any) -> Any:
        return np.broadcast_to(np.array(self.points), np.shape(pooled))

    def scale(self, n_treated: int, n_control: int) -> Fraction:
        return self.unit * Fraction(n_treated + n_control, n_treated * n_control)

    def _stratified_scale(self, urns: Sequence[Urn]) -> Fraction:
        """Makes it the mean of the strata's differences, with Mantel and Haenszel's weights."""
        return self.unit / sum(Fraction(u.n_treated * (u.n - u.n_treated), u.n) for u in urns)

    def values(self, treated: Any, control: Any) -> Floats:
        return self._mean(treated) - self._mean(control)

    def pairwise(self, treated: Any, control: Any) -> Floats:
        return np.subtract.outer(self._mean(treated), self._mean(control))

    def _mean(self, arm: Any) -> Floats:
        return arm @ np.array(self.points, dtype=float) / arm.sum(axis=-1) * float(self.unit)


@offered
class Cut(MeanDifference):
    """The difference in the shares on the better side of one cut, which scores 1 against 0."""

    name, symbol = "cut:K", "difference in shares"

    @classmethod
    def asked(cls, detail: str, scores: Any, labels: Labels, alternative: str) -> Statistic:
        if detail not in labels[1:]:
            fault = "is the worst category" if detail == labels[0] else "is not a category's label"
            raise ValueError(
                f"cut:K compares the shares at K or better, but {detail!r} {fault}. "
                f"K may be {', '.join(map(repr, labels[1:]))}."
            )
        first = labels.index(detail)
        return cls((0,) * first + (1,) * (len(labels) - first), Fraction(1))

    def title(self, labels: Labels) -> str:
        first = self.points.index(1)
        return f"{span_of(labels[first:])} against {span_of(labels[:first])}"

    def meaning(self, labels: Labels) -> str:
        return f"the difference in the arms' shares at {or_better(labels, self.points.index(1))}"

    @property
    def sides(self) -> Ints:
        return np.eye(2, dtype=np.int64)[list(self.points)]


def _in_order(scores: Mapping[Any, Any], labels: Labels) -> list[Any]:
    by_label = {str(label): score for label, score in scores.items()}
    if set(by_label) != set(labels):
        raise ValueError(
            f"scores are given for {', '.join(map(repr, by_label))}, but the categories are "
            f"{', '.join(map(repr, labels))}. Give one score for each, and name the whole scale "
            "in levels."
        )
    return [by_label[label] for label in labels]


def or_better(labels: Labels, place: int) -> str:
    """The better side of the cut below this category."""
    return f"“{labels[place]}”{' or better' if place < len(labels) - 1 else ''}"


def span_of(labels: Labels) -> str:
    """Neighbouring categories in a few words, such as "0 to 2". Numbers are put in rising order."""
    ends = [labels[0], labels[-1]]
    if len(labels) == 1:
        return ends[0]
    if all(end.isdecimal() for end in ends):
        ends.sort(key=int)
    return (" or " if len(labels) == 2 else " to ").join(ends)
