"""What each explorer shows for given settings: plain functions, with no widgets in them."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

import ordalt as oa
from ordalt.display.plots import alternatives, power, trials
from ordalt.display.text import p_words, say
from ordalt.display.widgets.explorer import View
from ordalt.outcomes.numbers import arm_sizes

_MOST_EXACT_UNITS = 400


def scores(trial: oa.Trial, values: Sequence[float]) -> View:
    """The difference in means under one choice of scores."""
    if any(worse >= better for worse, better in pairwise(values)):
        raise ValueError("Each category must score above the one before it, or the order is lost.")
    difference = round(
        oa.randomization_test(trial, statistic="mean-difference", scores=values).statistic, 9
    )
    verdict = "treatment looks better" if difference > 0 else "control looks better"
    words = say(
        f"Difference in means: {difference + 0:+.3f}, so {verdict if difference else 'a draw'}.",
    )
    return [words, trials.mean_scores(trial, values)]


def assignment(population: oa.Population, number: int, n_treated: int, alternative: str) -> View:
    """One random assignment: what it hides, the table it gives, and its test."""
    science = population.science_table()
    size, _ = arm_sizes(population.n, n_treated)
    treated = np.random.default_rng(number).permutation(population.n) < size
    arms = science["Y(1)"][treated], science["Y(0)"][~treated]
    counts = (np.bincount(arm, minlength=len(population.labels)) for arm in arms)
    trial = oa.Trial(*counts, labels=population.labels)
    result, null = (
        oa.randomization_test(trial, alternative=alternative),
        oa.null_distribution(trial),
    )
    words = say(f"Assignment {number} gives U = {null.observed:.0f} and {p_words(result.pvalue)}.")
    return [words, trial, trials.assignment(science, treated, null, alternative)]


def theorem(treated: Sequence[int], control: Sequence[int], columns_filled: int) -> View:
    """Theorem 1 part-way through, or why it does not apply."""
    marginals = oa.Marginals.from_counts(treated, control)
    best = oa.max_kappa(marginals)
    if not marginals.treated_dominates:
        words = say(
            marginals.explain_dominance(),
            "Some unit must therefore be harmed, and no lower-triangular table has these margins.",
            f"The diagonal can still be filled, giving κ = {best.kappa:.3f}.",
        )
        return [words, alternatives.construction(marginals, best)]
    step = oa.theorem_steps(marginals)[min(columns_filled, marginals.n_categories) - 1]
    finished = f"Every row sum is now met. {best._summary()}" if step.column == 0 else ""
    return [say(step.explain(), finished), alternatives.construction(marginals, step)]


def mixture(treated: str, control: str, lam: float, n: int) -> View:
    """P_λ beside its calibration to n units."""
    marginals = oa.Marginals(treated, control)
    joint = oa.mixture(marginals, lam)
    population = oa.calibrate(joint, n)
    rule = "is in Λ: the paper's rule keeps both margins"
    if population.rounding != "paper":
        rule = "is outside Λ: the paper's rule misses a row sum, so controlled rounding was used"
    words = say(
        f"At N = {n}, λ = {lam:g} {rule}.",
        "" if population.marginals == marginals else f"The marginals were rounded to {n} units.",
        f"For these units: {population.joint._summary()}",
        "" if marginals.treated_dominates else marginals.explain_dominance(),
    )
    return [words, alternatives.heat_maps({f"P at λ = {lam:g}": joint, f"{n} units": population})]


def power_panel(
    name: str, marginals: oa.Marginals, n: int, lam: float, alpha: float, treated_share: float
) -> View:
    """One panel of the paper's figure."""
    exact = marginals.n_categories <= 3 and n <= _MOST_EXACT_UNITS
    lam = round(lam, 9)
    grid = oa.power_grid(
        {name: marginals},
        n,
        sorted({*oa.paper.LAMBDAS, lam}),
        alpha=alpha,
        treated_share=treated_share,
        method="exact" if exact else "asymptotic",
        progress=False,
    )
    point = grid[grid["lam"] == lam].iloc[0]
    caveat = (
        "This is the large-sample formula, since exact power would be slow here; its error may "
        f"reach about {point['approximation_error']:.1g}."
    )
    words = say(
        f"With {point['n_treated']} of {n} units treated, λ = {lam:g} and α = {alpha:g},",
        f"the {'exact' if exact else 'approximate'} power is {point['power']:.4f}.",
        "" if exact else caveat,
    )
    return [words, power.figure1(grid, {name: marginals}, mark=lam)]


def large_sample(trial: oa.Trial, n: int) -> View:
    """The exact law of U² for n units spread like this trial's, against its limit."""
    n_treated, n_control = arm_sizes(n)
    pooled = oa.Marginals.from_counts(*[trial.treated + trial.control] * 2)
    units = oa.calibrate(oa.max_kappa(pooled), n)
    null = oa.null_distribution(units.randomize(n_treated, rng=0), method="exact")
    size = null.probabilities[np.abs(null.values) > 1.959964 * null.sd].sum()
    words = say(
        f"With {n_treated} against {n_control} units, rejecting when U²/Var(U) exceeds 3.84",
        f"has a true error rate of {size:.4f}, where the limit promises 0.05.",
    )
    return [words, trials.chi_square_limit(null, n)]


def maximiser(trial: oa.Trial, worsened: int) -> View:
    """The κ maximiser as treated units move between the best and the second-worst category."""
    treated = trial.treated.copy()
    treated[-1] -= worsened - treated[1]
    treated[1] = worsened
    marginals = oa.Marginals.from_counts(treated, trial.control, labels=trial.labels)
    best = oa.max_kappa(marginals)
    words = say(
        marginals.explain_dominance(),
        f"The maximiser has κ = {best.kappa:.3f}",
        f"and harms {np.triu(best.matrix, 1).sum():.1%} of units.",
    )
    return [words, alternatives.construction(marginals, best)]


def blocks_like(trial: oa.StratifiedTrial, n: int, strength: float = 1) -> dict[str, oa.Population]:
    """About n units in even-sized blocks that resemble the trial's strata.

    At strength 1 each block has its own stratum's comonotone table; at 0 all have the average.
    """
    weight, total = Fraction(str(round(strength, 9))), trial.pooled.n
    tables = {
        name: np.array(oa.comonotone(t.marginals).fractions) for name, t in trial.strata.items()
    }
    average = sum(Fraction(trial.strata[name].n, total) * table for name, table in tables.items())
    return {
        name: oa.calibrate(
            oa.Joint(weight * table + (1 - weight) * average, labels=trial.labels),
            2 * max(1, round(n * trial.strata[name].n / total / 2)),
        )
        for name, table in tables.items()
    }


def blocking(trial: oa.StratifiedTrial, n: int, strength: float, seed: int) -> View:
    """The power that blocking gains, as the blocks grow more or less alike."""
    gain = oa.blocking_gain(blocks_like(trial, n, strength), draws=3000, rng=seed)
    words = say(
        f"Blocking changes the power of {gain.blocked.n} units by {gain.gain:+.3f}",
        f"(Monte Carlo, standard error {gain.standard_error:.3f}).",
    )
    return [words, power.blocking_bars(gain)]


def sensitivity(trial: oa.Trial, lam: float, seed: int) -> View:
    """The posterior at one λ, inside the bounds that hold for every association."""
    belief = oa.posterior(trial, lam=lam, rng=seed)
    helped = belief.summary().loc["benefit"]
    words = say(
        f"At λ = {lam:g} the posterior mean share helped is {helped['mean']:.3f},",
        f"with 95% interval {helped['lower']:.2f} to {helped['upper']:.2f}",
        f"(Monte Carlo error of the mean: {helped['standard_error']:.4f}).",
    )
    return [words, trials.effect_ranges(oa.effect_bounds(trial.marginals), belief)]
