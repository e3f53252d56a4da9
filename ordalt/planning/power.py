"""The power of the randomization test, by whichever method suits the problem."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ordalt.common.formats import format_number
from ordalt.common.kinds import Seed, TooLargeError
from ordalt.common.numbers import arm_sizes, as_share, as_whole
from ordalt.common.options import as_choice, as_generator, require
from ordalt.common.remarks import warn
from ordalt.common.showing import Shown, Table
from ordalt.engine import costs
from ordalt.engine.power.approximate import approximate_power
from ordalt.engine.power.exact import MAX_SECONDS, TRIMMING_STEPS, ExactPlan, plan_exact
from ordalt.engine.power.laws import FiniteLaw, InfiniteLaw, Law
from ordalt.engine.power.rule import Rule
from ordalt.engine.power.simulated import simulated_powers, tables_evaluated
from ordalt.inference.choosing import CHECKED_TABLES, METHODS, StatisticChoice, choose_statistic
from ordalt.inference.testing import accuracy
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population
from ordalt.planning.progress import progress_bar

PAPER_DRAWS = 200_000
AUTO_DRAWS = 300_000  # enough for a standard error below 0.001 at any power
AUTO_SECONDS = 3.0  # about what a simulation would cost instead
_INSTANT_SECONDS = 0.05
MAX_DRAWN_COUNTS = 32_000_000  # draws × categories
SMALLEST_ALPHA = 1e-9  # below this, rounding noise would reach the critical values


@dataclass(frozen=True, repr=False)
class PowerResult(Shown):
    """The chance that the test rejects, and how it was found.

    `standard_error` is the Monte Carlo error: 0 when exact and NaN when asymptotic, where
    `approximation_error` gives a rough ceiling on the error instead.
    """

    power: float
    method: str
    n: int
    n_treated: int
    alpha: float
    alternative: str
    standard_error: float = 0.0
    approximation_error: float = 0.0
    draws: int = 0
    note: str = ""

    @property
    def accuracy(self) -> str:
        """The method and its error, in words."""
        return accuracy(self.method, self.standard_error, max(self.approximation_error, 1e-4))

    def _table(self) -> Table:
        facts = {
            "Power": power_cell(self.power),
            "Method": self.accuracy,
            "Units": f"{self.n:,}, of which {self.n_treated:,} treated",
            "Test": f"{self.alternative}, α = {self.alpha:g}",
        }
        notes = [f"{self.draws:,} data sets, {self.note}."] if self.draws else []
        return Table.of_facts("Power of the randomization test", facts, notes)


def power_cell(power: float) -> str:
    """A power for a table, which is never in scientific notation."""
    return "< 0.0001" if 0 < power < 1e-4 else format_number(power)


def power(
    population: Population,
    n_treated: int | None = None,
    *,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    method: str = "auto",
    draws: int | None = None,
    rng: Seed = None,
    progress: bool = True,
) -> PowerResult:
    """The share of all assignments of this population for which the exact test gives p < α.

    This is what the paper's Section 4 estimates by simulation.

    Parameters
    ----------
    population : Population
    n_treated : int, optional
        Half the units by default.
    alpha : float
        The significance level.
    alternative, statistic, scores
        The test, as for `randomization_test`.
    method : {"auto", "exact", "monte-carlo", "asymptotic"}
        "auto" is exact when that costs no more than simulating.
    draws : int, optional
        "monte-carlo" takes the paper's 200,000. A simulation chosen by "auto" takes 300,000, which
        keeps its standard error near 0.001, or 0.01 for a statistic of your own with few values.
    rng : int or Generator, optional
        The seed of any simulation.
    progress : bool
        Whether long work shows a bar.

    Returns
    -------
    PowerResult
        With `power`, `method`, `standard_error`, `approximation_error`, and `accuracy`, which puts
        the last three in words.

    See Also
    --------
    superpopulation_power : The power when the units are a random sample.
    power_grid, power_range : Power at many sizes or associations.
    sample_size : The size that gives a target power.

    References
    ----------
    J. Lu, P. Ding and T. Dasgupta, "Construction of alternative hypotheses for randomization tests
    with ordinal outcomes", Section 4.

    Examples
    --------
    >>> population = oa.calibrate(oa.mixture(oa.paper.CASES[3], lam=0), n=120)
    >>> round(oa.power(population).power, 4)
    0.8936
    >>> round(oa.power(population, 30, alpha=0.01, statistic="cut:1").power, 3)
    0.082
    """
    require(population, "population", Population)
    sizes = arm_sizes(population.n, n_treated)
    rule = rule_for(population.marginals, sizes, alpha, alternative, statistic, scores)
    law = FiniteLaw(population.counts, sizes[0])
    return _one_power(law, rule, method, draws, rng, progress)


def superpopulation_power(
    marginals: Marginals,
    n: int,
    *,
    n_treated: int | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    method: str = "auto",
    draws: int | None = None,
    rng: Seed = None,
    progress: bool = True,
) -> PowerResult:
    """Power when the n units are a random sample from an infinite population.

    The association between Y(1) and Y(0) drops out; see the paper's Section 1.

    Parameters
    ----------
    marginals : Marginals
    n : int
        The number of units, in both arms together.
    n_treated, alpha, alternative, statistic, scores, method, draws, rng, progress
        As for `power`.

    Returns
    -------
    PowerResult

    See Also
    --------
    power : The power for one finite population.
    power_at_size : Both powers, and the lesser of them.

    Examples
    --------
    >>> round(oa.superpopulation_power(oa.paper.CASES[3], 120).power, 3)
    0.862
    """
    require(marginals, "marginals", Marginals)
    sizes = arm_sizes(as_whole(n, "n", least=2), n_treated)
    rule = rule_for(marginals, sizes, alpha, alternative, statistic, scores)
    return _one_power(infinite_law(marginals, rule), rule, method, draws, rng, progress)


def _one_power(
    law: Law, rule: Rule, method: str, draws: int | None, rng: Seed, progress: bool
) -> PowerResult:
    warn(rule.statistic.delay(tables_needed([law], rule, method, draws)))
    work = f"Power from {as_draws(draws, method, law):,} simulated trials"
    if plan := exact_plan([law], rule, method):
        work = f"Exact power, expected to take about {math.ceil(plan.seconds)} s"
    with progress_bar(work, 1, show=progress) as bar:
        return powers([law], rule, method, draws, rng, bar.update)[0]


def infinite_law(marginals: Marginals, rule: Rule) -> InfiniteLaw:
    """Independent samples from the two marginals, of the rule's arm sizes."""
    treated, control = np.array([marginals.treated, marginals.control], dtype=float)
    return InfiniteLaw(treated, control, rule.n_treated, rule.n_control)


def as_alpha(alpha: Any) -> float:
    """Read a significance level for a power calculation."""
    level = float(as_share(alpha, "alpha"))
    if level < SMALLEST_ALPHA:
        raise ValueError(f"Power is computed for alpha down to {SMALLEST_ALPHA:g}; got {alpha}.")
    return level


def rule_for(
    marginals: Marginals,
    sizes: tuple[int, int],
    alpha: Any,
    alternative: str,
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
) -> Rule:
    """Check the options that define the test."""
    chosen = choose_statistic(statistic, scores, marginals.labels, alternative)
    rule = Rule(chosen, alternative, as_alpha(alpha), *sizes)
    check_statistic(rule, marginals)
    return rule


def check_statistic(rule: Rule, marginals: Marginals) -> None:
    """Refuse a statistic that is unsound on such trials."""
    law = infinite_law(marginals, rule)
    rule.statistic.check(*law.draw(np.random.default_rng(0), CHECKED_TABLES))


def tables_needed(laws: Sequence[Law], rule: Rule, method: str, draws: int | None) -> float:
    """About how many tables `powers` will give to the statistic."""
    if plan := exact_plan(laws, rule, method):
        each = rule.statistic.pair_seconds(len(laws[0].mean()[0]))
        return costs.SHARE_IN_THE_STATISTIC * plan.seconds / each
    return len(laws) * tables_evaluated(rule.alpha, as_draws(draws, method, laws[0]))


def powers(
    laws: Sequence[Law],
    rule: Rule,
    method: str,
    draws: int | None,
    rng: Seed,
    advance: Callable[[int], Any] = lambda finished: None,
    *,
    seconds: float | None = None,
    trim: float = 0.0,
) -> list[PowerResult]:
    """Power under laws with the same margins, which can share most of the work."""
    size, generator, rule = as_draws(draws, method, laws[0]), as_generator(rng), rule.with_memory()
    setting = (rule.n_treated + rule.n_control, rule.n_treated, rule.alpha, rule.alternative)
    found: dict[Law, PowerResult] = {}
    for kind in (FiniteLaw, InfiniteLaw):
        group = [law for law in laws if isinstance(law, kind)]
        if group and (plan := exact_plan(group, rule, method, seconds, trim)):
            for law, value in zip(group, plan.run(), strict=True):
                found[law] = PowerResult(value, "exact", *setting, 0.0, plan.left_out)
            advance(len(group))
    left = [law for law in laws if law not in found]
    if method == "asymptotic":
        for law in left:
            value, error = approximate_power(law, rule)
            found[law] = PowerResult(value, "asymptotic", *setting, math.nan, error)
    elif left:
        estimates = simulated_powers(left, rule, size, generator)
        for law, (value, error, note) in zip(left, estimates, strict=True):
            found[law] = PowerResult(value, "monte-carlo", *setting, error, 0.0, size, note)
            advance(1)
    return [found[law] for law in laws]


def as_draws(draws: int | None, method: str, law: Law) -> int:
    """Read the number of trials to simulate."""
    if draws is None:
        draws = PAPER_DRAWS if method == "monte-carlo" else AUTO_DRAWS
    return as_whole(draws, "draws", least=1, most=MAX_DRAWN_COUNTS // len(law.mean()[0]))


def exact_plan(
    laws: Sequence[Law], rule: Rule, method: str, seconds: float | None = None, trim: float = 0.0
) -> ExactPlan | None:
    """The choice between exact and simulated: the exact plan, if it is to be used.

    "auto" allows it `seconds` in all. Unless it is instant, it may leave out tails of total
    probability `trim`.
    """
    if as_choice(method, "method", METHODS) not in ("auto", "exact"):
        return None
    plan = plan_exact(laws, rule.with_memory())
    if trim and plan.seconds > _INSTANT_SECONDS:
        trimmed = plan_exact(laws, replace(rule, trim=trim).with_memory(), trim / TRIMMING_STEPS)
        plan = replace(trimmed, left_out=trim)
    if method == "exact" and plan.seconds > MAX_SECONDS:
        raise TooLargeError(
            f"Exact power is out of reach for {rule.n_treated + rule.n_control:,} units with these "
            "categories. Use method='monte-carlo', which reports its standard error."
        )
    if seconds is None:
        seconds = min(MAX_SECONDS, AUTO_SECONDS * len(laws))
    affordable = method == "exact" or plan.seconds <= seconds
    return plan if affordable else None
