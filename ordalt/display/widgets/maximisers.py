"""The table with the largest κ: Theorem 1 step by step, and without dominance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets
import numpy as np

import ordalt as oa
from ordalt.display.plots import alternatives
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, slider
from ordalt.outcomes.numbers import as_whole


def theorem(
    treated: Sequence[int] = (2, 4, 6, 8), control: Sequence[int] = (8, 6, 4, 2)
) -> Explorer:
    """Set two marginals by whole-number weights, and step through the proof of Theorem 1."""
    start = oa.Marginals.from_counts(treated, control).n_categories
    size = slider("Categories, J", as_whole(start, "The number of categories", most=7), 2, 7)
    filled = slider("Columns filled", start - 1, 1, start)
    arms = {
        name: [slider(f"{name} {j}", w, 0, 20) for j, w in enumerate([*weights, *[2] * 7][:7])]
        for name, weights in (("treated", treated), ("control", control))
    }

    def show_categories(_change: Any = None) -> None:
        for sliders in arms.values():
            for j, each in enumerate(sliders):
                each.layout.display = None if j < size.value else "none"
        filled.max = size.value

    def draw(size: int, filled: int, **weights: int) -> View:
        first, second = ([weights[f"{name} {j}"] for j in range(size)] for name in arms)
        return _theorem_view(first, second, filled)

    size.observe(show_categories, names="value")
    show_categories()
    weights = {each.description: each for sliders in arms.values() for each in sliders}
    columns = zip((size, filled), arms.values(), strict=True)
    layout = [widgets.HBox([widgets.VBox([head, *sliders]) for head, sliders in columns])]
    return Explorer(draw, {"size": size, "filled": filled, **weights}, layout)


def _theorem_view(treated: Sequence[int], control: Sequence[int], columns_filled: int) -> View:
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


def maximiser(trial: oa.Trial) -> Explorer:
    """Move treated units into the second-worst category, making and breaking dominance."""
    start, spare = int(trial.treated[1]), int(trial.treated[-1])
    control = slider("Treated in category 1", start, 0, start + spare)
    return Explorer(partial(_maximiser_view, trial), {"worsened": control})


def _maximiser_view(trial: oa.Trial, worsened: int) -> View:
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
