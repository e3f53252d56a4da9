"""Scores for the categories, and the difference in means that they give."""

from collections.abc import Sequence
from itertools import pairwise

import ordalt as oa
from ordalt.display.plots import trials
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, slider


def scores(trial: oa.Trial, start: Sequence[float]) -> Explorer:
    """Move each category's score, and watch the difference in means."""
    pairs = zip(trial.labels, start, strict=True)
    controls = {label: slider(label, float(score), 0, 10, 0.1) for label, score in pairs}
    return Explorer(lambda **values: _scores_view(trial, list(values.values())), controls)


def _scores_view(trial: oa.Trial, values: Sequence[float]) -> View:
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
