"""What randomizing within blocks gains."""

from functools import partial

import numpy as np

import ordalt as oa
from ordalt.common.kinds import Ints
from ordalt.common.numbers import as_share
from ordalt.display.canvas import BLUE, GREY, Picture, fixed_canvas
from ordalt.display.text import say
from ordalt.display.widgets.controls import slider
from ordalt.display.widgets.explorer import Explorer, View

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly round a circle, however many are taken


def blocking(trial: oa.StratifiedTrial, n: int, *, seed: int = 0) -> Explorer:
    """Make the blocks more or less informative, and simulate what blocking gains.

    The units stay the same and only move between blocks, so the unblocked power stands still.
    Covariates are among the open directions of the paper's Section 5.

    Parameters
    ----------
    trial : StratifiedTrial
        The blocks resemble its strata; see `blocks_like`.
    n : int
        About how many units there are.
    seed : int
        Seeds the simulation.

    Returns
    -------
    Explorer
        With the control "strength".

    Examples
    --------
    >>> explorer = explore.blocking(oa.trials.STREPTOMYCIN_BY_CONDITION, 30)
    >>> explorer.controls["strength"].value = 0.5
    """
    control = slider("Blocks differ", 1.0, 0, 1, 0.05)
    return Explorer(partial(_view, trial, n, seed=seed), {"strength": control})


def _view(trial: oa.StratifiedTrial, n: int, strength: float, seed: int) -> View:
    gain = oa.blocking_gain(blocks_like(trial, n, strength), draws=10_000, rng=seed)
    words = say(
        f"Blocking changes the power of {gain.blocked.n} units by {gain.gain:+.3f}",
        f"(Monte Carlo, standard error {gain.standard_error:.3f}).",
    )
    results = [gain.unblocked, gain.blocked]
    with fixed_canvas(6.3, 1.9, (1.5, 0.5, 4.7, 1.3)) as (figure, (ax,)):
        bars = ax.barh(
            ["Ignoring the blocks", "Within blocks"],
            [result.power for result in results],
            xerr=[2 * result.standard_error for result in results],
            color=[GREY, BLUE],
        )
        ax.bar_label(bars, fmt="%.3f", padding=4)
        ax.set(xlim=(0, 1.15), xticks=np.linspace(0, 1, 6), xlabel="power ± 2 standard errors")
        ax.invert_yaxis()
    alt = f"Power {gain.blocked.power:.3f} with blocks, {gain.unblocked.power:.3f} without."
    return [words, Picture(figure, alt)]


def blocks_like(trial: oa.StratifiedTrial, n: int, strength: float = 1) -> dict[str, oa.Population]:
    """About n units in even-sized blocks that resemble the trial's strata.

    Parameters
    ----------
    trial : StratifiedTrial
        Each stratum with both arms gives a block, in proportion to its size.
    n : int
        About how many units there are.
    strength : float
        At 1 each block has its own stratum's comonotone table. Below 1, the share 1 − `strength`
        of those same units is dealt out again evenly, so that at 0 the blocks are all alike.

    Returns
    -------
    dict
        Each block's `Population`, ready for `ordalt.blocking_gain`.

    Examples
    --------
    >>> blocks = explore.blocks_like(oa.trials.STREPTOMYCIN_BY_CONDITION, 30)
    >>> {name: block.n for name, block in blocks.items()}
    {'Good': 4, 'Fair': 10, 'Poor': 16}
    """
    share = 1 - as_share(strength, "strength", closed=True)
    strata = {name: part for name, part in trial.strata.items() if part.has_both_arms}
    total = sum(part.n for part in strata.values())
    blocks = {
        name: oa.calibrate(oa.comonotone(part.marginals), 2 * max(1, round(n * part.n / total / 2)))
        for name, part in strata.items()
    }
    if not share:
        return blocks
    tables = _dealt_again(np.array([block.counts for block in blocks.values()]), float(share))
    pairs = zip(blocks, tables, strict=True)
    return {name: oa.Population(table, labels=trial.labels) for name, table in pairs}


def _dealt_again(tables: Ints, share: float) -> Ints:
    """Pick up a share of the units, and deal them from worst to best into the places they left."""
    units = np.repeat(np.arange(tables.size), tables.ravel())
    block, treated, control = np.unravel_index(units, tables.shape)
    picked = np.argsort(np.arange(len(units)) * _GOLDEN % 1)[: round(share * len(units))]
    places = np.sort(block[picked])
    # Each block's places are spaced evenly along the deal.
    rank = np.arange(len(places)) - np.searchsorted(places, places)
    turn = (rank + 0.5) / np.bincount(places)[places]
    worst_first = picked[np.lexsort((control[picked], (treated + control)[picked]))]
    block[worst_first] = places[np.argsort(turn, kind="stable")]
    dealt = np.zeros_like(tables)
    np.add.at(dealt, (block, treated, control), 1)
    return dealt
