"""The randomization test of the sharp null hypothesis."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ordalt.common.kinds import Floats, Ints, Seed, TooLargeError
from ordalt.common.numbers import as_share, as_whole
from ordalt.common.options import as_choice, as_generator
from ordalt.common.remarks import warn
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.linear import SumNull
from ordalt.engine.nulls.null import MAX_LISTED_CELLS, Null, merge_ties, strict_level
from ordalt.engine.nulls.statistics import Cut, MannWhitney, Statistic
from ordalt.engine.nulls.urn import Urn
from ordalt.inference.choosing import CHECKED_TABLES, METHODS, StatisticChoice, choose_statistic
from ordalt.inference.own import UserStatistic
from ordalt.outcomes.trial import StratifiedTrial, Trial, unadjusted_strata

MAX_NULL_DRAWS = 10_000_000
_QUICK_TO_DRAW = 5e7  # random numbers; some seconds
_MOST_COSTLY_DRAW = 5000  # random numbers, which takes fifty unlike strata or more
SMALLEST_PVALUE = sys.float_info.min
_METHOD_WORDS = {
    "exact": "exact",
    "monte-carlo": "Monte Carlo",
    "asymptotic": "large-sample approximation",
}

_Answer = TypeVar("_Answer")


@dataclass(frozen=True, repr=False)
class RandomizationResult(Shown):
    """A p-value and how it was reached.

    `statistic` is U² for the two-sided Mann–Whitney test and the signed statistic otherwise.
    `standard_error` is the Monte Carlo error: 0 when exact and NaN when asymptotic, where
    `approximation_error` gives a rough ceiling on the error instead. For the rank tests, `u` is
    the treated arm's U as SciPy and R print it (pairs won plus half the pairs tied, over all
    strata). For a sum of scores, `z` is the signed statistic over its null standard deviation.
    """

    statistic: float
    pvalue: float
    method: str
    alternative: str
    statistic_name: str
    standard_error: float = 0.0
    approximation_error: float = 0.0
    draws: int = 0
    u: float | None = None
    z: float | None = None

    def rejects(self, alpha: float = 0.05) -> bool:
        """Whether p < α, without letting rounding error decide p = α."""
        return self.pvalue < strict_level(float(as_share(alpha, "alpha")))

    @property
    def accuracy(self) -> str:
        """The method and its error, in words."""
        return accuracy(self.method, self.standard_error, self.approximation_error, self.draws)

    def _table(self) -> Table:
        bound = "below " if self.pvalue <= SMALLEST_PVALUE else ""
        facts = {
            "Statistic": f"{self.statistic_name} = {self.statistic:,.10g}",
            "Alternative": self.alternative,
            "p-value": "above 0.9999" if 0.9999 < self.pvalue < 1 else f"{bound}{self.pvalue:.5g}",
            "Method": self.accuracy,
        }
        return Table.of_facts("Randomization test of the sharp null", facts)


@dataclass(frozen=True, repr=False, eq=False)
class NullDistribution(Shown):
    """The signed statistic's values under the sharp null, in increasing order."""

    values: Floats
    probabilities: Floats
    observed: float
    method: str
    statistic_name: str

    _derived = ("sd",)

    @property
    def sd(self) -> float:
        """The standard deviation."""
        mean = self.values @ self.probabilities
        return math.sqrt((self.values - mean) ** 2 @ self.probabilities)

    def _table(self) -> Table:
        facts = {
            "Distinct values": f"{len(self.values):,}",
            "Standard deviation": f"{self.sd:,.5g}",
            "Observed": f"{self.observed:,.10g}",
            "Method": _METHOD_WORDS[self.method],
        }
        return Table.of_facts(f"Null distribution of {self.statistic_name}", facts)


def accuracy(method: str, standard_error: float, ceiling: float = 0, draws: int = 0) -> str:
    """A method and its error, in words; `ceiling` is the error of an approximation."""
    words = f"{_METHOD_WORDS[method]}, {draws:,} draws" if draws else _METHOD_WORDS[method]
    if method == "monte-carlo":
        digits = np.format_float_positional(standard_error, 2, fractional=False, trim="-")
        return f"{words}, standard error {digits}"
    return words if method == "exact" else f"{words}, error up to about {ceiling:.1g}"


def randomization_test(
    trial: Trial | StratifiedTrial,
    *,
    statistic: StatisticChoice = "mann-whitney",
    alternative: str = "two-sided",
    method: str = "auto",
    scores: Any = None,
    draws: int | None = None,
    rng: Seed = 0,
) -> RandomizationResult:
    """Test the sharp null, that treatment changed nobody's outcome (the paper's Section 2.1).

    Parameters
    ----------
    trial : Trial or StratifiedTrial
        For raw outcomes, make one with `Trial.from_outcomes`.
    statistic : str or function
        These work within strata too: "mann-whitney" (midranks pooled over strata), "van-elteren"
        (midranks within each), "mean-difference", "cut:K" (the difference in the shares at the
        category labelled K or better) and "studentized" (the test that `estimate_effect`
        inverts). These do not: "chi-square", "kolmogorov-smirnov" (the largest gap between the
        arms' cumulative shares, in the direction of the tail), "best-cut" (the same, with each
        gap over its null standard deviation), and a function of (treated, control), two arrays
        of counts with a row for each table, which may be written "FILE.py:FUNCTION".
    alternative : {"two-sided", "greater", "less"}
        Two-sided means P(abs(T) ≥ abs(T observed)), with a sum of scores centred on its null
        mean. "greater" means that treatment does better.
    method : {"auto", "exact", "monte-carlo", "asymptotic"}
        "auto" is exact where it can be, else asymptotic if that is good to 0.001 (or to 0.02,
        where hundreds of strata make simulation slow), else Monte Carlo. The result says which.
    scores : list or dict, optional
        For "mean-difference", worst category first or by label; 0, 1, 2, ... by default.
    draws : int, optional
        The size of a simulation; by default 200,000, or fewer for "studentized" in many strata.
    rng : int or Generator
        Its seed.

    Returns
    -------
    RandomizationResult
        With `statistic`, `pvalue`, `rejects(alpha)`, `u`, `z`, `method`, `standard_error`,
        `approximation_error`, and `accuracy`, which puts the last three in words.

    See Also
    --------
    null_distribution : The whole law from which the p-value comes.
    estimate_effect : By how much the arms differ.
    power : How often this test rejects.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 2.1.

    Examples
    --------
    >>> result = oa.randomization_test(oa.trials.STREPTOMYCIN)
    >>> f"{result.pvalue:.4e}", result.method, result.u
    ('3.1466e-06', 'exact', 2142.0)
    """
    null, treated, chosen = _prepare(trial, statistic, scores, alternative)
    if as_choice(method, "method", METHODS) == "auto":
        method = null.usual_method
    draws, generator = _as_draws(draws, null), as_generator(rng)
    value: float = null.observed(treated)
    name, familiar = chosen.symbol, dict[str, Any]()
    if isinstance(null, SumNull):
        familiar["z"] = value / null.sd if null.sd else 0.0
    if isinstance(chosen, MannWhitney):
        net_wins = MannWhitney().values(trial.treated, trial.control)
        familiar["u"] = float(net_wins + trial.treated.sum() * trial.control.sum()) / 2
    if name == "U" and isinstance(trial, Trial):
        value = round(value)  # a Python integer, whose square cannot overflow
    if name == "U" and alternative == "two-sided":
        value, name = value**2, "U²"

    tolerance = None  # only a sum of scores has an approximation that "auto" may use
    if isinstance(null, SumNull):
        tolerance = 0.02 if null.cost_of_a_draw * draws > _QUICK_TO_DRAW else 1e-3
    found = find_pvalue(null, treated, alternative, generator, draws, tolerance, method=method)
    return RandomizationResult(
        value, alternative=alternative, statistic_name=name, **found, **familiar
    )


def find_pvalue(
    null: Null,
    treated: Ints,
    alternative: str,
    generator: np.random.Generator,
    draws: int,
    tolerance: float | None,
    *,
    method: str = "auto",
    or_beating_simulation: bool = False,
) -> dict[str, Any]:
    """A p-value with its method and error: exact, else approximate, else simulated.

    The approximation will do if its error is within `tolerance` or, with `or_beating_simulation`,
    within the standard error √(p(1 − p)/draws). With no tolerance it is not tried.
    """

    def found(pvalue: float, used: str, **errors: Any) -> dict[str, Any]:
        return {"pvalue": min(1.0, max(float(pvalue), SMALLEST_PVALUE)), "method": used, **errors}

    exact = _try_exact(lambda: null.exact_pvalue(treated, alternative), method)
    if exact is not None:
        return found(exact, "exact")
    if method == "asymptotic":
        tolerance = math.inf
    if tolerance is not None and method != "monte-carlo":
        pvalue, error = null.approximate_pvalue(treated, alternative)
        if or_beating_simulation:
            tolerance = max(tolerance, math.sqrt(pvalue * (1 - pvalue) / draws))
        if error <= tolerance:
            return found(pvalue, "asymptotic", standard_error=math.nan, approximation_error=error)
    pvalue, error = null.simulated_pvalue(treated, alternative, generator, draws)
    return found(pvalue, "monte-carlo", standard_error=error, draws=draws)


def null_distribution(
    trial: Trial | StratifiedTrial,
    *,
    statistic: StatisticChoice = "mann-whitney",
    alternative: str | None = None,
    method: str = "auto",
    scores: Any = None,
    draws: int | None = None,
    rng: Seed = 0,
) -> NullDistribution:
    """The law of the signed statistic over all re-assignments (the paper's Section 2.1).

    In large trials, values with probability below about 1e-15 are left out.

    Parameters
    ----------
    trial, statistic, scores, draws, rng
        As for `randomization_test`.
    alternative : str, optional
        Matters only to the statistics that depend on the tail, which are two-sided by default.
    method : {"auto", "exact", "monte-carlo"}
        Where hundreds of strata make both slow, "auto" gives the normal curve, as "asymptotic".

    Returns
    -------
    NullDistribution
        With `values`, `probabilities`, `observed`, `sd` and `method`.

    See Also
    --------
    randomization_test : The p-value, which is exact in larger trials than this law is.

    Examples
    --------
    >>> null = oa.null_distribution(oa.Trial([0, 2], [2, 0]))
    >>> null.values.tolist(), null.probabilities.round(3).tolist()
    ([-4.0, 0.0, 4.0], [0.167, 0.667, 0.167])
    """
    null, treated, chosen = _prepare(trial, statistic, scores, alternative)
    as_choice(method, "method", ["auto", "exact", "monte-carlo"])
    draws, generator = _as_draws(draws, null), as_generator(rng)
    law, used = _try_exact(null.exact_distribution, method), "exact"
    if law is None and method == "auto":
        is_costly = isinstance(null, SumNull) and null.cost_of_a_draw > _MOST_COSTLY_DRAW
        if is_costly or null.usual_method == "asymptotic":
            z = np.linspace(-8, 8, 1601)
            heights, sd = np.exp(-(z**2) / 2), null.sd if isinstance(null, SumNull) else 1
            law, used = (z * sd, heights / heights.sum()), "asymptotic"
    if law is None:
        law, used = (null.simulate(generator, draws), np.full(draws, 1 / draws)), "monte-carlo"
    return NullDistribution(*merge_ties(*law), null.observed(treated), used, chosen.symbol)


def _try_exact(compute: Callable[[], _Answer], method: str) -> _Answer | None:
    if method not in ("auto", "exact"):
        return None
    try:
        return compute()
    except TooLargeError as error:
        if method == "auto":
            return None
        raise TooLargeError(
            f"This is too large to do exactly: {error}. Use method='monte-carlo'."
        ) from None


def _as_draws(draws: int | None, null: Null) -> int:
    size = null.usual_draws if draws is None else draws
    return as_whole(size, "draws", least=1, most=MAX_NULL_DRAWS)


def urns_of(trial: Trial | StratifiedTrial) -> tuple[list[Urn], Ints]:
    """Each stratum's urn, and its observed treated counts."""
    strata = unadjusted_strata(trial)
    urns = [Urn(part.treated + part.control, part.n_treated) for part in strata]
    return urns, np.array([part.treated for part in strata])


def checked_statistic(
    trial: Trial | StratifiedTrial, statistic: StatisticChoice, scores: Any, alternative: str | None
) -> Statistic:
    """The statistic for this trial, refused now if its test could not be made or trusted."""
    (urn, *others), tail = urns_of(trial)[0], "two-sided" if alternative is None else alternative
    chosen = choose_statistic(statistic, scores, trial.labels, tail, strata=1 + len(others))
    if isinstance(chosen, UserStatistic):
        chosen.alternative, tables = alternative, urn.draw(np.random.default_rng(0), CHECKED_TABLES)
        chosen.check(tables, urn.pooled - tables)
        is_listed = urn.n_tables * len(urn.pooled) <= MAX_LISTED_CELLS
        warn(chosen.delay(urn.n_tables if is_listed else Null.usual_draws))
    return chosen


def _prepare(
    trial: Trial | StratifiedTrial, statistic: StatisticChoice, scores: Any, alternative: str | None
) -> tuple[Null, Ints, Statistic]:
    """The null law, the observed treated counts by stratum, and the statistic."""
    urns, treated = urns_of(trial)
    chosen = checked_statistic(trial, statistic, scores, alternative)
    if isinstance(chosen, Cut):  # two categories are exact at any size
        urns = [Urn(urn.pooled @ chosen.sides, urn.n_treated) for urn in urns]
        treated, chosen = treated @ chosen.sides, replace(chosen, points=(0, 1))
    return chosen.null(*urns), treated, chosen
