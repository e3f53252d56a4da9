"""Scores for the categories, and the difference in means that they give."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

import ordalt as oa
from ordalt.display.canvas import BLUE, INK, ORANGE, Picture, fixed_canvas
from ordalt.display.text import say
from ordalt.display.widgets.controls import slider
from ordalt.display.widgets.explorer import Explorer, View


def scores(trial: oa.Trial, start: Sequence[float]) -> Explorer:
    """Move each category's score from 0 to 10, and watch the difference in means.

    Parameters
    ----------
    trial : Trial
        The outcomes to be scored.
    start : list of float
        The first score of each category, from the worst to the best.

    Returns
    -------
    Explorer
        With a control named after each category.

    Examples
    --------
    >>> explore.scores(oa.Trial([20, 10, 70], [10, 40, 50]), [0, 5, 10]).text
    'Difference in means: +0.500, so treatment looks better.'
    """
    if len(start) != len(trial.labels):
        raise ValueError(f"start needs a score for each of the {len(trial.labels)} categories.")
    first = [float(score) for score in start]
    ends = min(0, *first), max(10, *first)
    pairs = zip(trial.labels, first, strict=True)
    controls = {label: slider(label, score, *ends, 0.1) for label, score in pairs}
    return Explorer(lambda **values: _view(trial, list(values.values()), ends), controls)


def _view(trial: oa.Trial, values: list[float], ends: tuple[float, float]) -> View:
    shares = np.array([trial.marginals.treated, trial.marginals.control], dtype=float)
    means = shares @ values
    difference = round(means[0] - means[1], 9) + 0
    verdict = "treatment looks better" if difference > 0 else "control looks better"
    disordered = any(worse > better for worse, better in pairwise(values))
    words = say(
        "These scores break the order: a category scores below a worse one." if disordered else "",
        f"Difference in means: {difference:+.3f}, so {verdict if difference else 'a draw'}.",
    )

    low, high = ends
    distinct, place = np.unique(np.round(values, 9), return_inverse=True)
    with fixed_canvas(6.3, 2.7, (0.75, 0.55, 5.45, 2.1)) as (figure, (ax,)):
        for row, colour in enumerate((BLUE, ORANGE)):
            areas = 2200 * np.bincount(place, shares[row])
            ax.scatter(distinct, [row] * len(distinct), areas, colour, alpha=0.55, lw=0)
            ax.vlines(means[row], row - 0.45, row + 0.42, color=INK, linewidth=2)
            side = "right" if 2 * means[row] > low + high else "left"
            ax.text(means[row], row - 0.36, f" mean {means[row]:.2f} ", ha=side)
        room = 0.08 * (high - low)
        ax.set_yticks([0, 1], ["Treated", "Control"])
        ax.set(xlim=(low - room, high + room), ylim=(1.55, -0.55))
        ax.set_xlabel("score (a circle's area is the share of the arm with that score)")
    alt = f"Mean scores: {means[0]:.2f} treated and {means[1]:.2f} control."
    return [words, Picture(figure, alt)]
