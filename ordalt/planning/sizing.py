"""Size, effect and power: given two of them, the third."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from ordalt.common import formats
from ordalt.common.kinds import MAX_SAMPLE_SIZE, MAX_UNITS, Number, Seed, TooLargeError
from ordalt.common.numbers import as_whole
from ordalt.common.options import require
from ordalt.common.remarks import warn
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.null import extremeness
from ordalt.inference.choosing import StatisticChoice
from ordalt.inference.testing import accuracy
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.association import describe_association
from ordalt.planning.formulas import (
    ClassicalSizes,
    as_dropout,
    classical_sample_sizes,
    require_effect,
)
from ordalt.planning.gauge import Gauge, Points, summary, tables_in_a_report, tables_in_a_search
from ordalt.planning.goal import SAMPLED, Goal, make_goal
from ordalt.planning.power import exact_plan, power_cell
from ordalt.planning.search import Settled, settle

MAX_ODDS_RATIO = 1000
_HORIZON_SHARE = 0.2
_MAX_HORIZON_STEPS = 500
_NOT_THE_WORST = "This table need not be the statistic's worst; association='both' tries others."


class BeyondTheSearchError(TooLargeError):
    """No size within the limit will do. The one argument is the formula's size, or None."""

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        rough = f" The large-sample formula gives about {self.args[0]:,}." if self.args[0] else ""
        limit = f"more than {MAX_SAMPLE_SIZE:,} units, the limit of the search"
        return f"This effect needs {limit}.{rough}"

    def __str__(self) -> str:
        return f"{self.cause} Plan for a larger effect, or try another statistic."


@dataclass(frozen=True, repr=False, eq=False)
class Powers(Shown):
    """`power` is the least at n units over those asked for, and is at `association_of_power`.

    `finite_power` is the least of the finite populations', at `finite_association`; both are None
    if only sampled units were asked for.
    """

    n: int
    n_treated: int
    power: float
    standard_error: float
    method: str
    association: str
    association_of_power: str = field(default=SAMPLED, kw_only=True)
    sampled_power: float
    sampled_standard_error: float
    finite_power: float | None = field(default=None, kw_only=True)
    finite_standard_error: float = field(default=0.0, kw_only=True)
    finite_association: str | None = field(default=None, kw_only=True)
    _caveat: str = field(default="", kw_only=True)

    def _powers(self) -> dict[str, str]:
        powers = {"Power, sampled units": _words(self.sampled_power, self.sampled_standard_error)}
        if self.finite_power is not None:
            finite = _words(self.finite_power, self.finite_standard_error)
            powers[f"Power, finite population ({self.finite_association})"] = finite
        return powers


@dataclass(frozen=True, repr=False, eq=False)
class Design(Powers):
    """n units give an outcome, of `n_enrolled` randomized.

    `rounding_gain` is about how much of `finite_power` comes from rounding the marginals to n
    units. It is NaN for a statistic that is not a sum of scores.
    """

    n_enrolled: int
    rounding_gain: float

    def _facts(self) -> dict[str, str]:
        units = {"Units with an outcome": f"{self.n:,}, of which {self.n_treated:,} treated"}
        if self.n_enrolled > self.n:
            units["To enrol, allowing for dropout"] = f"{self.n_enrolled:,}"
        return units | self._powers()

    def _table(self) -> Table:
        return Table.of_facts("Power at a fixed size", self._facts(), [self._caveat])


def power_at_size(
    marginals: Marginals,
    n_enrolled: int,
    *,
    treated_share: Number = 0.5,
    association: Number | Iterable[Number] = "both",
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    dropout: Number = 0,
    rng: Seed = 0,
) -> Design:
    """The test's power when the size is fixed (the paper's Section 4).

    Parameters
    ----------
    marginals : Marginals
    n_enrolled : int
        The number randomized, in both arms together.
    treated_share, association, alpha, alternative, statistic, scores, dropout, rng
        As for `sample_size`.

    Returns
    -------
    Design
        With `n` (the units expected to give an outcome), `n_treated`, and `n_enrolled`; `power`,
        the least over the associations, with its `standard_error`, `method` and
        `association_of_power`; `sampled_power` and `finite_power`, with their standard errors;
        and `rounding_gain`.

    See Also
    --------
    sample_size, detectable_odds_ratio : The size or the effect that gives a target power.
    power_range : The power at each association.

    Examples
    --------
    >>> design = oa.power_at_size(oa.Marginals([0.65, 0.35], [0.9, 0.1]), 114)
    >>> round(design.power, 2), design.association_of_power, round(design.finite_power, 2)
    (0.87, 'superpopulation', 0.92)
    """
    require(marginals, "marginals", Marginals)
    goal = make_goal(0.9999, treated_share, association, alpha, alternative, rng)
    enrolled = as_whole(n_enrolled, "n", least=2, most=MAX_SAMPLE_SIZE)
    goal = goal.testing(statistic, scores, marginals, completers(enrolled, dropout))
    warn(goal.statistic.delay(tables_in_a_report(goal)))
    points = Gauge(goal, marginals, completers(enrolled, dropout)).reported()
    return Design(**_fields(Design, points, goal), n_enrolled=enrolled)


def completers(n_enrolled: int, dropout: Number) -> int:
    """How many of those randomized are expected to give an outcome."""
    return math.floor(n_enrolled * (1 - as_dropout(dropout)))


def _fields(kind: type[Powers], points: Points, goal: Goal) -> dict[str, Any]:
    """Those of a result's fields that come from its reported powers."""
    point = summary(points, goal.associations)
    point["association"] = describe_association(goal.association)
    if not goal.is_the_papers_test and goal.association == "comonotone":
        point["_caveat"] = _NOT_THE_WORST
    return {each.name: point[each.name] for each in fields(kind) if each.name in point}


def _words(power: float, standard_error: float) -> str:
    how = accuracy("monte-carlo" if standard_error else "exact", standard_error)
    return f"{power_cell(power)} ({how})"


@dataclass(frozen=True, repr=False, eq=False)
class SampleSize(Design):
    """The size from which power stays on target at every multiple of `step` up to `checked_to`.

    `curve` has every size tried; its `assured` column, the one held to the target, is the power
    less any gain from rounding the marginals and less three standard errors. `first_crossing` is
    the smallest size tried whose plain power meets the target. The `classical` formulas are for
    U, and None for another statistic.
    """

    target: float
    step: int
    checked_to: int
    first_crossing: int
    curve: pd.DataFrame
    classical: ClassicalSizes | None

    def _table(self) -> Table:
        facts = self._facts() | {
            "Stays on target": f"in steps of {self.step} up to N = {self.checked_to:,}",
            "First reaches it": f"at N = {self.first_crossing:,}",
        }
        title = f"Sample size for power {self.target:g}"
        return Table.of_facts(title, facts, [_shortfall(self, self.target), self._caveat])


@dataclass(frozen=True, repr=False, eq=False)
class DetectableEffect(Powers):
    """The odds ratio nearest 1 from which power stays on target; `curve` has those tried."""

    odds_ratio: float
    target: float
    curve: pd.DataFrame

    def _table(self) -> Table:
        facts = {"Odds ratio": f"{self.odds_ratio:.4g}"} | self._powers()
        title = f"Smallest effect that {self.n:,} units detect with power {self.target:g}"
        return Table.of_facts(title, facts, [_shortfall(self, self.target)])


def sample_size(
    marginals: Marginals,
    power: float = 0.9,
    *,
    treated_share: Number = 0.5,
    association: Number | Iterable[Number] = "both",
    step: int | None = None,
    horizon: int | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    dropout: Number = 0,
    rng: Seed = 0,
    progress: bool = True,
) -> SampleSize:
    """The total N from which the exact test keeps its power (the paper's Section 4).

    Parameters
    ----------
    marginals : Marginals
    power : float
        The target.
    treated_share : float or str
        The share treated, or treated:control, such as "2:1".
    association : float, str or list
        A λ, "comonotone" or "countermonotone" for a finite population; "superpopulation" for
        sampled units; or a list of these, for a size that holds under each. The default, "both", is
        for a real trial: sampled units, as future patients are, and the comonotone table, which is
        U's worst. Another statistic's worst is not known, so for it "both" also holds at the
        paper's five λs and at the countermonotone table.
    step : int, optional
        Only its multiples are tried. By default it keeps both arms whole and grows with N.
    horizon : int, optional
        Power must hold for this many more units; by default a fifth more (5 to 60 steps).
    alpha, alternative, statistic, scores
        As for `power`.
    dropout : float
        The share expected to give no outcome.
    rng : int or Generator
        The seed of any simulation. It is fixed, so that a question keeps its answer.
    progress : bool
        Whether a long search shows a bar.

    Returns
    -------
    SampleSize
        With the fields of `power_at_size`, and `target`, `step`, `checked_to`, `first_crossing`,
        `classical`, and `curve`, a DataFrame of the sizes tried.

    See Also
    --------
    power_at_size, detectable_odds_ratio : The power or the effect at a fixed size.
    study : The sizes of several tests, side by side.
    classical_sample_sizes : The textbook formulas.

    References
    ----------
    J. Lu, P. Ding and T. Dasgupta, "Construction of alternative hypotheses for randomization tests
    with ordinal outcomes", Section 4.

    Examples
    --------
    >>> size = oa.sample_size(oa.paper.CASES[3], power=0.95)
    >>> size.n, round(size.power, 3), size.association_of_power
    (168, 0.952, 'superpopulation')
    >>> oa.sample_size(oa.paper.CASES[3], power=0.95, association="comonotone").n
    160
    >>> oa.sample_size(oa.paper.CASES[3], power=0.95, statistic="cut:2").n
    138
    """
    require(marginals, "marginals", Marginals)
    goal = make_goal(power, treated_share, association, alpha, alternative, rng)
    goal = goal.testing(statistic, scores, marginals, 100 * goal.smallest_size)
    warn(goal.statistic.delay(tables_in_a_search(goal)))
    lost = as_dropout(dropout)
    stride, (index, powers, points) = settled_size(
        goal, marginals, step, horizon, progress=progress
    )
    n, classical = index * stride, None
    if goal.is_the_papers_test:
        classical = classical_sample_sizes(
            marginals,
            goal.target,
            treated_share=goal.treated_share,
            alpha=goal.alpha,
            alternative=goal.alternative,
        )
    return SampleSize(
        **_fields(SampleSize, powers, goal),
        n_enrolled=goal.enrolled(n, lost),
        target=goal.target,
        step=stride,
        checked_to=max(points) * stride,
        first_crossing=min(p["n"] for p in points.values() if p["power"] >= goal.target),
        curve=pd.DataFrame(points.values()),
        classical=classical,
    )


def settled_size(
    goal: Goal,
    marginals: Marginals,
    step: int | None = None,
    horizon: int | None = None,
    **options: bool,
) -> tuple[int, Settled]:
    """The step between sizes, and the multiple of it that `settle` finds with these options."""
    guess = formula_size(goal, marginals)
    if step is None:
        step = _default_step(goal, marginals, guess)
    stride = as_whole(step, "step", least=1, most=MAX_SAMPLE_SIZE // 10)
    steps = min(60, max(5, math.ceil(_HORIZON_SHARE * guess / stride)))
    if horizon is not None:
        steps = -(-as_whole(horizon, "horizon", most=_MAX_HORIZON_STEPS * stride) // stride)
    start = math.ceil(guess / stride)
    allowed = range(math.ceil(goal.smallest_size / stride), MAX_SAMPLE_SIZE // stride + 1)
    found = settle(goal, lambda i: (marginals, i * stride), start, allowed, steps, **options)
    if found is None:
        raise BeyondTheSearchError(None)
    return stride, found


def detectable_odds_ratio(
    control: Iterable[Number] | Marginals,
    n: int,
    power: float = 0.9,
    *,
    treated_share: Number = 0.5,
    association: Number | Iterable[Number] = "both",
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    rng: Seed = 0,
    progress: bool = True,
) -> DetectableEffect:
    """The proportional odds ratio nearest 1 that n units detect with the target power.

    It is on the side of 1 that a one-sided test looks at, and found to about 1.5% of its logarithm.
    This turns round the use of power that ends the paper's Section 4.

    Parameters
    ----------
    control : list of float or Marginals
        The control distribution, worst category first. Marginals also give their labels, and if
        they favour control, a two-sided test's odds ratio is below 1 too.
    n : int
        The number of units with an outcome, in both arms together.
    power, treated_share, association, alpha, alternative, statistic, scores, rng, progress
        As for `sample_size`.

    Returns
    -------
    DetectableEffect
        With `odds_ratio`, the powers of `power_at_size` at it, and `curve`.

    See Also
    --------
    sample_size, power_at_size : The size or the power for a stated effect.

    Examples
    --------
    >>> round(oa.detectable_odds_ratio([0.4, 0.4, 0.2], n=120, power=0.9).odds_ratio, 1)
    3.1
    """
    goal = make_goal(power, treated_share, association, alpha, alternative, rng)
    size = as_whole(n, "n", least=2, most=MAX_SAMPLE_SIZE)
    stated = control if isinstance(control, Marginals) else Marginals.from_odds_ratio(control, 1)
    goal = goal.testing(statistic, scores, stated, size)
    warn(goal.statistic.delay(tables_in_a_search(goal)))
    direction = -1 if stated.mann_whitney_effect < 0.5 else 1
    if alternative != "two-sided":  # a function's tail may look for either a benefit or a harm
        shifted = {side: Marginals.from_odds_ratio(stated.control, 10**side) for side in (1, -1)}
        direction = max(shifted, key=lambda side: goal.formula(shifted[side], size, SAMPLED))

    def odds_ratio(log_size: float) -> float:
        return float(f"{math.exp(direction * log_size):.5g}")

    def marginals(log_size: float) -> Marginals:
        return Marginals.from_odds_ratio(stated.control, odds_ratio(log_size))

    largest = math.log(MAX_ODDS_RATIO)
    candidates = [largest * 0.985**rank for rank in range(500, -1, -1)]
    rank = bisect_left(candidates, True, key=lambda x: goal.met_by_formula(marginals(x), size))
    found = None
    if rank < len(candidates):
        start = 67  # so that a step is 1.5% of the logarithm
        stride = candidates[rank] / start
        allowed = range(1, math.floor(largest / stride) + 1)
        found = settle(
            goal, lambda i: (marginals(i * stride), size), start, allowed, 10, progress=progress
        )
    if found is None:
        raise ValueError(
            f"With {size} units, not even odds that differ {MAX_ODDS_RATIO}-fold give power "
            f"{goal.target:g} against this control distribution. Use more units or a lower target."
        )
    index, powers, points = found
    return DetectableEffect(
        **_fields(DetectableEffect, powers, goal),
        odds_ratio=odds_ratio(index * stride),
        target=goal.target,
        curve=pd.DataFrame({"odds_ratio": odds_ratio(i * stride), **points[i]} for i in points),
    )


def formula_size(goal: Goal, marginals: Marginals) -> int:
    """The N at which the large-sample formula meets the goal; explains at once if none does."""
    _require_visible_effect(goal, marginals)
    limit = MAX_UNITS if goal.statistic.has_formula else MAX_SAMPLE_SIZE
    sizes = range(goal.smallest_size, limit + 1)
    n = sizes.start + bisect_left(sizes, True, key=lambda n: goal.met_by_formula(marginals, n))
    if n > MAX_SAMPLE_SIZE:
        raise BeyondTheSearchError(round(n, 3 - len(str(n))) if n <= limit else None)
    return n


def _require_visible_effect(goal: Goal, marginals: Marginals) -> None:
    """Explain when the statistic is blind to the difference between the marginals."""
    if goal.is_the_papers_test or marginals.treated == marginals.control:
        require_effect(marginals, goal.alternative)
    elif reason := blindness(goal, marginals):
        raise ValueError(
            f"{reason}, so no sample size gives this {formats.TAILS[goal.alternative]} test power. "
            "Try another statistic or tail."
        )


def blindness(goal: Goal, marginals: Marginals) -> str:
    """Why the goal's test cannot see this effect in a trial of any size, if that is known."""
    if marginals.treated == marginals.control:
        return "The two marginals are equal"
    value = goal.statistic.limit(marginals)
    if value is None or extremeness(value, goal.alternative) >= 1e-12:
        return ""
    fault = "is 0" if abs(value) < 1e-12 else "points the other way"
    symbol = goal.statistic.symbol
    return f"For these marginals {'the ' if ' ' in symbol else ''}{symbol} {fault}"


def _default_step(goal: Goal, marginals: Marginals, guess: int) -> int:
    """The finest round step that keeps the arms whole and the search short."""
    law = goal.law(marginals, guess, goal.associations[0])
    points = 16 if len(goal.associations) * marginals.n_categories <= 250 else 8
    if exact_plan([law], goal.rule(guess), "auto", seconds=0.15):
        points = 60
    steps = (goal.block * factor for factor in (1, 2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500))
    return next(step for step in steps if _HORIZON_SHARE * guess <= points * step)


def _shortfall(found: Powers, target: float) -> str:
    note = "Sampled units, as future patients are, fall short of the target; association='both' "
    return f"{note}plans for them too." if found.sampled_power < target else ""
