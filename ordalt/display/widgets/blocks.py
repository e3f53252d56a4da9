"""What randomizing within blocks gains."""

from fractions import Fraction
from functools import partial

import numpy as np

import ordalt as oa
from ordalt.display.plots.power import blocking_bars
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, slider


def blocking(trial: oa.StratifiedTrial, n: int, *, seed: int = 0) -> Explorer:
    """Make the blocks more or less informative, and simulate what blocking gains."""
    control = slider("Blocks differ", 1.0, 0, 1, 0.05)
    return Explorer(partial(_blocking_view, trial, n, seed=seed), {"strength": control})


def _blocking_view(trial: oa.StratifiedTrial, n: int, strength: float, seed: int) -> View:
    """The power that blocking gains, as the blocks grow more or less alike."""
    gain = oa.blocking_gain(blocks_like(trial, n, strength), draws=3000, rng=seed)
    words = say(
        f"Blocking changes the power of {gain.blocked.n} units by {gain.gain:+.3f}",
        f"(Monte Carlo, standard error {gain.standard_error:.3f}).",
    )
    return [words, blocking_bars(gain)]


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
