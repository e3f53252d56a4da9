"""The power gained by randomizing within blocks of similar units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ordalt.common.kinds import Floats, Ints, Number, Seed
from ordalt.common.numbers import arm_sizes, as_whole
from ordalt.common.options import as_choice, as_generator
from ordalt.common.showing import Shown, Table
from ordalt.engine.nulls.null import Null, extremeness
from ordalt.engine.nulls.statistics import MannWhitney
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power.approximate import normal_critical_value
from ordalt.engine.power.judge import OneByOne, most_tests
from ordalt.engine.power.laws import FiniteLaw
from ordalt.engine.power.rule import distinct_rows
from ordalt.engine.power.simulated import is_affordable, plain_share
from ordalt.engine.power.survey import Guess, Pilot, Verdicts, binomial_variance
from ordalt.inference.choosing import choose_statistic
from ordalt.inference.testing import accuracy
from ordalt.outcomes.population import Population
from ordalt.outcomes.trial import named_strata
from ordalt.planning.power import MAX_DRAWN_COUNTS, PowerResult, power, power_cell


@dataclass(frozen=True, repr=False)
class BlockingGain(Shown):
    """The same units, randomized and tested within blocks or ignoring them."""

    blocked: PowerResult
    unblocked: PowerResult

    _derived = ("gain", "standard_error")

    @property
    def gain(self) -> float:
        """Blocked power less unblocked power."""
        return self.blocked.power - self.unblocked.power

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of the gain."""
        return math.hypot(self.blocked.standard_error, self.unblocked.standard_error)

    def _table(self) -> Table:
        rows = [
            ["Ignoring the blocks", power_cell(self.unblocked.power), self.unblocked.accuracy],
            ["Within blocks", power_cell(self.blocked.power), self.blocked.accuracy],
            ["Gain", f"{self.gain:z.4f}", accuracy("monte-carlo", self.standard_error)],
        ]
        return Table.of(f"Power with {self.blocked.n:,} units", ["", "power", "method"], rows)


def blocking_gain(
    strata: Mapping[Any, Population],
    *,
    treated_share: Number = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: str = "mann-whitney",
    draws: int = 50_000,
    rng: Seed = None,
) -> BlockingGain:
    """Simulate the stratified design and test, beside complete randomization of the same units.

    This takes up the third question of the paper's Section 5.

    Parameters
    ----------
    strata : dict
        Each block's name, and its `Population`.
    treated_share : float
        The share treated in each block.
    statistic : {"mann-whitney", "van-elteren"}
    alpha, alternative, draws, rng
        As for `power`.

    Returns
    -------
    BlockingGain
        With the powers `blocked` and `unblocked`, their `gain`, and its `standard_error`.

    See Also
    --------
    power : The power of complete randomization.

    Examples
    --------
    >>> ill = oa.Population([[6, 0, 0], [6, 0, 0], [0, 0, 0]])
    >>> mild = oa.Population([[0, 0, 0], [0, 6, 0], [0, 6, 0]])
    >>> oa.blocking_gain({"ill": ill, "mild": mild}, draws=2000, rng=0).gain > 0
    True
    """
    blocks = list(named_strata(strata, Population).values())
    as_choice(statistic, "statistic", ["mann-whitney", "van-elteren"])
    chosen = choose_statistic(statistic, None, blocks[0].labels, alternative)
    most = MAX_DRAWN_COUNTS // (len(blocks) * len(blocks[0].labels))
    draws, generator = as_whole(draws, "draws", least=1, most=most), as_generator(rng)
    laws = [FiniteLaw(each.counts, arm_sizes(each.n, None, treated_share)[0]) for each in blocks]
    unblocked = power(
        Population(np.sum([block.counts for block in blocks], axis=0)),
        sum(law.n_treated for law in laws),
        alpha=alpha,
        alternative=alternative,
        draws=draws,
        rng=generator,
    )

    treated, control = np.stack([law.draw(generator, draws) for law in laws], axis=2)
    pooled = treated + control

    def data_set(draw: int) -> tuple[Null, Ints]:
        urns = [Urn(counts, law.n_treated) for counts, law in zip(pooled[draw], laws, strict=True)]
        return chosen.null(*urns), treated[draw]

    judge = OneByOne(data_set, unblocked.alpha, alternative, draws, generator)
    distinct, position = distinct_rows(np.hstack([treated, control]).reshape(draws, -1))
    if is_affordable(len(distinct) * judge.seconds_each, draws):
        examples = np.unique(position, return_index=True)[1]
        value, error, note = plain_share(judge(examples)[position])
    else:
        values, sd = _statistic_and_sd(treated, pooled, statistic)
        critical = sd * normal_critical_value(unblocked.alpha, alternative)
        gaps = extremeness(values, alternative) - critical
        pilot = Pilot(Guess(gaps), generator)
        reach = pilot.reach(judge(pilot.chosen))
        survey = pilot.survey(reach, most_tests(judge.seconds_each, draws), generator)
        outcomes, added = survey.corrected(Verdicts(judge(survey.chosen)))
        value = float(np.clip(outcomes.mean(), 0, 1))
        error = math.sqrt(binomial_variance(value, draws) + added)
        note = survey.note(exact=not judge.has_redealt)
    setting = unblocked.n, unblocked.n_treated, unblocked.alpha, alternative
    blocked = PowerResult(value, "monte-carlo", *setting, error, 0.0, draws, note)
    return BlockingGain(blocked, unblocked)


def _statistic_and_sd(treated: Ints, pooled: Ints, statistic: str) -> tuple[Floats, Floats]:
    """The stratified statistic of every draw, and its null standard deviation.

    Both arrays have the axes draw, stratum, category.
    """
    n, n1 = pooled[0].sum(axis=1), treated[0].sum(axis=1)
    if statistic == "van-elteren":
        scores = MannWhitney().scores(pooled) / (n[:, None] + 1)
    else:
        scores = MannWhitney().scores(pooled.sum(axis=1, keepdims=True))
    centred = scores - (pooled * scores).sum(axis=2, keepdims=True) / n[:, None]
    variance = (pooled * centred**2).sum(axis=2) @ (n1 * (n - n1) / (n * (n - 1)))
    return (treated * centred).sum(axis=(1, 2)), np.sqrt(variance)
