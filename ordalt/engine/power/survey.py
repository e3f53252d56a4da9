"""Two-phase sampling: the share of trials that are rejected, from testing only some of them.

Every trial has a gap, which is positive if an approximate test would reject it. A pilot finds how
far from 0 that guess goes wrong, and a random sample that favours those trials measures how often.
The corrected share is unbiased however poor the guesses are.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ordalt.common.kinds import Floats, Ints

BATCHES = 6  # of a sample, which share no random numbers
_PILOT, _SMALLEST_PILOT = 24, 4  # trials, at distances that grow by equal factors
_NARROWEST = 0.25  # the least distance in doubt, times √draws
_WRONG_RATE = 0.15  # among the trials in doubt
_ADDED_VARIANCE = 0.5  # what the sample aims to add, as a share of the draws' own
_FEWEST_TESTS = 8


class Estimate(NamedTuple):
    """A simulated power, its standard error, and how the data sets were tested."""

    power: float
    standard_error: float
    note: str


class Guess(NamedTuple):
    """An approximate test, which rejects the trials with a positive gap.

    It is in doubt for gaps up to `close` in size, and unlikely to be wrong beyond `safe`.
    """

    gaps: Floats
    close: float = 0.0
    safe: float = math.inf


class Verdicts(NamedTuple):
    """Whether a test rejects each trial, and the chance of a mistake that others may not cancel."""

    rejects: Any
    mistakes: Any = 0.0


@dataclass(frozen=True)
class Survey:
    """The trials `chosen` to be tested, in the order of their gaps, and the chance of each."""

    guesses: Any
    chosen: Ints
    chances: Floats

    def corrected(self, verdicts: Verdicts, *, in_batches: bool = False) -> tuple[Floats, float]:
        """An unbiased stand-in for each trial's verdict, and the variance that their mean gains.

        That mean is the Horvitz–Thompson estimate.
        If tested `in_batches`, trials BATCHES apart in the sample shared their random numbers.
        """
        weights = 1 / (self.chances * len(self.guesses))
        corrections = weights * (verdicts.rejects.astype(float) - self.guesses[self.chosen])
        # A systematic sample's variance shows in the differences between neighbours.
        untested = np.sqrt(1 - self.chances)
        variance = np.sum(np.diff(untested * corrections, prepend=0, append=0) ** 2) / 2
        # One more wrong guess is supposed, since a sample with none does not prove that none is.
        variance += np.min(untested * weights) ** 2
        if in_batches:  # tests that err together show it only between the batches
            totals = np.bincount(np.arange(len(corrections)) % BATCHES, corrections, BATCHES)
            variance = max(variance, BATCHES * totals.var(ddof=1))
        variance += np.sum(weights * verdicts.mistakes) ** 2
        outcomes = self.guesses.astype(float)
        outcomes[self.chosen] += corrections * len(outcomes)
        return outcomes, float(variance)

    def note(self, *, exact: bool) -> str:
        """How the data sets were tested."""
        kind = "exact" if exact else "Monte Carlo"
        return f"screened by an approximation and corrected by {len(self.chosen):,} {kind} tests"


class Pilot:
    """A few trials, `chosen` ever further from the boundary, which count only to plan a survey."""

    def __init__(self, guess: Guess, rng: np.random.Generator, among: int = 1) -> None:
        """Pilots of like trials pool what they find, so each `among` several can be smaller."""
        self.gaps, self.order = guess.gaps, np.argsort(guess.gaps, kind="stable")
        self.ordered, draws = guess.gaps[self.order], len(guess.gaps)
        self.distances, kept = _distances(self.ordered), int((self.ordered <= 0).sum())
        # Close calls, and any lump of ties at the boundary, are in doubt whatever the pilot finds.
        first_lumps = self.distances[max(kept - 1, 0) : kept + 1].max()
        self.width = max(first_lumps, self._within(guess.close), _NARROWEST / math.sqrt(draws))
        size = max(_SMALLEST_PILOT, _PILOT // among)
        steps = draws * self.width ** (1 - (np.arange(size) + rng.random()) / size)
        places = (kept + steps * (-1) ** (np.arange(size) + rng.integers(2))).astype(int)
        places = np.unique(places[(places >= 0) & (places < draws)])
        self.chosen = self.order[places[np.abs(self.ordered[places]) <= guess.safe]]

    def _within(self, gap: float) -> float:
        return self.distances[np.abs(self.ordered) <= gap].max(initial=0)

    def reach(self, rejects: Any) -> float:
        """The widest gap at which the guess was wrong, given the verdicts on the pilot."""
        gaps = self.gaps[self.chosen]
        return np.abs(gaps[rejects != (gaps > 0)]).max(initial=0)

    def survey(self, reach: float, most_tests: float, rng: np.random.Generator) -> Survey:
        """The sample to test, if guesses go wrong for gaps up to `reach` in size."""
        guesses, width = self.gaps > 0, max(self.width, self._within(reach))
        doubts = 1 / (1 + (self.distances / width) ** 2)  # long tails, in case the pilot was lucky
        added = _ADDED_VARIANCE * binomial_variance(float(guesses.mean()), len(guesses))
        tests = max(_FEWEST_TESTS, min(_WRONG_RATE * doubts.mean() ** 2 / added, most_tests))
        chances = np.minimum(1, tests * doubts / doubts.sum())
        # Systematic sampling spreads the tests evenly over the gaps.
        taken = np.diff(np.floor(rng.random() + np.cumsum(chances)), prepend=0) > 0
        return Survey(guesses, self.order[taken], chances[taken])


def _distances(gaps: Floats) -> Floats:
    """For gaps in order, the share of all trials from the boundary to each, ties included."""
    kept = np.searchsorted(gaps, 0, side="right")
    below = kept - np.searchsorted(gaps, gaps[:kept], side="left")
    above = np.searchsorted(gaps, gaps[kept:], side="right") - kept
    return np.concatenate([below, above]) / len(gaps)


def binomial_variance(share: float, draws: int) -> float:
    """Never 0: a simulation in which every draw agreed is still not exact."""
    shrunk = (share * draws + 0.5) / (draws + 1)
    return shrunk * (1 - shrunk) / draws
