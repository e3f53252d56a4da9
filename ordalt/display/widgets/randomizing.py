"""One random assignment after another, and its test."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np

import ordalt as oa
from ordalt.display.plots import trials
from ordalt.display.text import p_words, say
from ordalt.display.widgets.explorer import Explorer, View, menu, slider
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.outcomes.numbers import arm_sizes


def assignment(
    populations: Mapping[str, oa.Population], *, alternative: str = "two-sided", seed: int = 0
) -> Explorer:
    """Randomize small populations of one size again and again."""
    n = next(iter(populations.values())).n
    controls = {
        "population": menu("The truth", dict(populations), next(iter(populations.values()))),
        "n_treated": slider("Units treated", n // 2, 1, n - 1),
        "alternative": menu("Alternative", ALTERNATIVES, alternative),
        "number": slider("Assignment", seed, seed, seed + 199),
    }
    button, number = widgets.Button(description="Re-randomize"), controls["number"]

    def next_assignment(_button: Any) -> None:
        number.value = number.value + 1 if number.value < number.max else number.min

    button.on_click(next_assignment)
    layout = [*list(controls.values())[:-1], widgets.HBox([number, button])]
    return Explorer(_assignment_view, controls, layout)


def _assignment_view(
    population: oa.Population, number: int, n_treated: int, alternative: str
) -> View:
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
