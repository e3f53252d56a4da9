"""Power by Monte Carlo: draw trials, and estimate how often the exact test rejects them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ordalt.common.kinds import Floats, Ints
from ordalt.engine.nulls.linear import midranks
from ordalt.engine.nulls.null import extremeness, tie_slack
from ordalt.engine.nulls.statistics import LinearStatistic
from ordalt.engine.nulls.urn import Urn, typical_pooled
from ordalt.engine.power.approximate import normal_critical_value
from ordalt.engine.power.judge import Judge, redeals_for
from ordalt.engine.power.laws import Law, draw_together
from ordalt.engine.power.rule import Rule, distinct_rows
from ordalt.engine.power.survey import (
    BATCHES,
    Estimate,
    Guess,
    Pilot,
    Verdicts,
    binomial_variance,
)

_SECONDS_PER_DRAW = 3e-6  # for which every trial gets the exact test
_COUNTS_AT_ONCE = 6_500_000  # laws × draws × categories
_FEWEST_MARGINS = 10  # unless there is time for so many, they are not worth counting
_STEERING_DRAWS = 4000
_MOST_TYPICAL_DEALS = 2_000_000
_USUAL_TESTS = 1.5  # times √draws
_CLOSE_CALL = 0.75  # times α; a p-value between the two is in doubt


def simulated_powers(
    laws: Sequence[Law], rule: Rule, draws: int, rng: np.random.Generator
) -> Iterator[Estimate]:
    """The power under each of some laws with much the same margins, which share their lotteries."""
    laws, rule = rule.simplest(laws)
    together = max(1, _COUNTS_AT_ONCE // (draws * len(laws[0].mean()[0])))
    for start in range(0, len(laws), together):
        yield from _estimates(laws[start : start + together], rule, draws, rng)


def _estimates(
    laws: Sequence[Law], rule: Rule, draws: int, rng: np.random.Generator
) -> list[Estimate]:
    trials = draw_together(laws, draws, rng)
    typical = typical_pooled(np.add(*laws[0].mean()))
    occupied = sum(np.add(*law.mean()) for law in laws) > 0
    seconds_per_margin = rule.seconds_per_margin(typical, occupied)
    if is_affordable(_FEWEST_MARGINS * seconds_per_margin, draws * len(laws)):
        treated, control = map(np.vstack, zip(*trials, strict=True))
        margins = distinct_rows(treated + control)
        if is_affordable(len(margins[0]) * seconds_per_margin, len(treated)):
            rejected = rule.rejects(treated, control, margins)
            return [plain_share(each) for each in np.split(rejected, len(laws))]
    guesses = _guesses(trials, typical, rule, rng)
    judge = Judge(rule, typical, draws, seconds_per_margin, rng)
    return _surveyed(laws, trials, guesses, judge)


def _surveyed(
    laws: Sequence[Law], trials: Sequence[tuple[Ints, Ints]], guesses: Sequence[Guess], judge: Judge
) -> list[Estimate]:
    """Plan a survey of each law's trials, test all the samples together, and correct each."""
    pilots = [Pilot(guess, judge.rng, len(guesses)) for guess in guesses]
    tried = _tested(trials, [pilot.chosen for pilot in pilots], judge, batches=1)
    reach = max(pilot.reach(each.rejects) for pilot, each in zip(pilots, tried, strict=True))
    surveys = [pilot.survey(reach, judge.most_tests, judge.rng) for pilot in pilots]
    tested = _tested(trials, [survey.chosen for survey in surveys], judge, batches=BATCHES)
    estimates = []
    for law, arms, survey, verdicts in zip(laws, trials, surveys, tested, strict=True):
        outcomes, added = survey.corrected(verdicts, in_batches=judge.has_redealt)
        power, variance = _with_control_variates(outcomes, law, *arms)
        note = survey.note(exact=not judge.has_redealt)
        estimates.append(Estimate(power, math.sqrt(variance + added), note))
    return estimates


def _tested(
    trials: Sequence[tuple[Ints, Ints]], samples: Sequence[Ints], judge: Judge, *, batches: int
) -> list[Verdicts]:
    """The verdicts on a sample of each law's trials, which are put into the batches in turn."""
    pairs = zip(trials, samples, strict=True)
    tables = np.hstack([(treated[rows], control[rows]) for (treated, control), rows in pairs])
    turns = np.concatenate([np.arange(len(rows)) % batches for rows in samples])
    rejects, mistakes = np.zeros(len(turns), bool), np.zeros(len(turns))
    for batch in np.unique(turns):
        rows = turns == batch
        rejects[rows], mistakes[rows] = judge(*tables[:, rows])
    ends = np.cumsum([len(rows) for rows in samples])[:-1]
    return list(map(Verdicts, np.split(rejects, ends), np.split(mistakes, ends)))


def _guesses(
    trials: Sequence[tuple[Ints, Ints]], typical: Ints, rule: Rule, rng: np.random.Generator
) -> list[Guess]:
    """The normal test of a sum of scores, or else the critical value at the typical counts."""
    statistic = rule.statistic
    if isinstance(statistic, LinearStatistic):
        z, guesses = normal_critical_value(rule.alpha, rule.alternative), []
        safe = statistic.null(Urn(typical, rule.n_treated)).normal_reach(z)
        for treated, control in trials:
            sd = statistic.null_sd(treated + control, rule.n_treated, rule.n_control)
            guesses.append(Guess(rule.extremeness(treated, control) - z * sd, safe / 8, safe))
        return guesses
    values = _typical_deals(typical, rule, max(50, 3 * math.sqrt(len(trials[0][0]))), rng)
    critical, stricter = (_critical_value(values, rule.alpha * x) for x in (1, _CLOSE_CALL))
    following = values[values > critical].min(initial=values.max())
    close = 1.01 * (max(stricter, following) - critical)  # a little over, to take in every tie
    return [Guess(rule.extremeness(*arms) - critical, close) for arms in trials]


def _typical_deals(typical: Ints, rule: Rule, depth: float, rng: np.random.Generator) -> Floats:
    """How extreme the statistic is in depth/α re-deals of the typical pooled counts."""
    redeals = min(_MOST_TYPICAL_DEALS, math.ceil(depth / rule.alpha))
    return extremeness(rule.null(typical).simulate(rng, redeals), rule.alternative)


def _critical_value(values: Floats, alpha: float) -> float:
    critical = float(np.quantile(values, 1 - alpha, method="inverted_cdf"))
    return critical + tie_slack(critical, float(np.abs(values).mean()))


def _with_control_variates(
    outcomes: Floats, law: Law, treated: Ints, control: Ints
) -> tuple[float, float]:
    """The share rejected, less the luck that shows in U's linear part, whose moments are known.

    Also gives the variance that the draws leave in it.
    """
    power, means = float(np.clip(outcomes.mean(), 0, 1)), law.mean()
    variance = binomial_variance(power, len(outcomes))
    slopes = midranks(means[1]), -midranks(means[0])
    linear = (treated - means[0]) @ slopes[0] + (control - means[1]) @ slopes[1]
    linear /= max(math.sqrt(law.variance(*slopes)), 1e-6)
    if linear.std() < 0.5:  # the population leaves this part nothing to vary
        return power, variance
    variates = np.array([linear, linear**2 - 1])
    luck = variates.mean(axis=1)
    variates -= luck[:, None]
    weights = np.linalg.lstsq(variates @ variates.T, variates @ outcomes)[0]
    explained = np.var(weights @ variates) / len(outcomes)
    return float(np.clip(power - luck @ weights, 0, 1)), max(variance - explained, variance / 4)


def guessed_power(law: Law, rule: Rule, rng: np.random.Generator) -> float:
    """A rough power, to steer a search where there is no formula. It is never reported."""
    typical = typical_pooled(np.add(*law.mean()))
    values = _typical_deals(typical, rule, max(30, _STEERING_DRAWS * rule.alpha), rng)
    critical = _critical_value(values, rule.alpha)
    return float((rule.extremeness(*law.draw(rng, _STEERING_DRAWS)) > critical).mean())


def tables_evaluated(alpha: float, draws: int) -> int:
    """About how many tables a statistic is given in one simulated power."""
    return draws + round(_USUAL_TESTS * math.sqrt(draws)) * redeals_for(max(alpha, 0.001), draws)


def is_affordable(seconds: float, draws: int) -> bool:
    """Whether a simulation of this size can spend so long on testing every draw exactly."""
    return seconds <= _SECONDS_PER_DRAW * draws


def plain_share(rejected: np.ndarray) -> Estimate:
    """The estimate when the exact test has decided every draw."""
    power = float(rejected.mean())
    error = math.sqrt(binomial_variance(power, len(rejected)))
    return Estimate(power, error, "each tested exactly")
