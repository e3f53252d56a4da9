"""The table with the largest κ: Theorem 1 step by step, and without dominance."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle

import ordalt as oa
from ordalt.common.formats import format_number
from ordalt.common.kinds import Number
from ordalt.common.lists import two_arms
from ordalt.common.numbers import as_fraction, as_whole
from ordalt.display.canvas import ORANGE, Picture, fixed_canvas
from ordalt.display.plots.alternatives import draw_dominance
from ordalt.display.plots.matrices import draw_shares, measures
from ordalt.display.text import say
from ordalt.display.widgets.controls import ARMS, show, slider, weight_row
from ordalt.display.widgets.explorer import Explorer, View

_MOST_CATEGORIES = 7


def _settings(treated: Sequence[Any], control: Sequence[Any], filled: int = 0) -> dict[str, Any]:
    weights = {
        f"{name} {j}": float(as_fraction(weight, "Each weight"))
        for name, arm in zip(ARMS, (treated, control), strict=True)
        for j, weight in enumerate(arm)
    }
    return {"size": len(treated), "filled": filled or len(treated), **weights}


def _marginals(*arms: Sequence[Any]) -> oa.Marginals:
    """Each arm's weights, read exactly and scaled to sum to 1."""
    shares = []
    for name, arm in zip(ARMS, arms, strict=True):
        weights = [as_fraction(weight, "Each weight") for weight in arm]
        if sum(weights) <= 0:
            raise ValueError(f"The {name} arm is empty; give some category a weight above 0.")
        shares.append([weight / sum(weights) for weight in weights])
    return oa.Marginals(*shares)


_PRESETS = {
    "Four categories": _settings([2, 4, 6, 8], [8, 6, 4, 2], filled=3),
    "Corollary 1 (J = 2)": _settings([8, 12], [14, 6]),
    "Corollary 2 (J = 3)": _settings([4, 10, 6], [10, 6, 4]),
    **{
        f"Case {number}": _settings(*(40 * np.array([case.treated, case.control])))
        for number, case in oa.paper.CASES.items()
    },
    "The 0/0": _settings([4, 10, 6], [8, 6, 6], filled=2),
    "Many maximisers": _settings([2, 2, 8, 8], [8, 8, 2, 2]),
    "No dominance (P₁)": _settings([9, 6, 3], [6, 6, 6]),
}


def theorem(
    treated: Sequence[Number] = (2, 4, 6, 8),
    control: Sequence[Number] = (8, 6, 4, 2),
    *,
    offer: oa.Marginals | None = None,
) -> Explorer:
    """Set two marginals, and step through the proof of Theorem 1 (the paper's Section 3).

    The presets hold both corollaries, the four cases of Section 4, a step at which the paper's
    formula is 0/0, and marginals with many maximisers.

    Parameters
    ----------
    treated, control : list of float
        Shares or weights for 2 to 7 categories, scaled to sum to 1 in each arm.
    offer : Marginals, optional
        Adds the preset "From the settings", if they have no more than 7 categories.

    Returns
    -------
    Explorer
        With the controls "preset", "size", "filled", and "treated 0" to "control 6".

    Examples
    --------
    >>> explorer = explore.theorem()
    >>> explorer.controls["preset"].value = "Case 4"
    >>> explorer.controls["treated 2"].value
    22.0
    """
    opening = _marginals(*two_arms(treated, control))
    start = as_whole(opening.n_categories, "The number of categories", most=_MOST_CATEGORIES)
    presets = dict(_PRESETS)
    if offer and offer.n_categories <= _MOST_CATEGORIES:
        presets["From the settings"] = _settings(offer.treated, offer.control)
    size = slider("Categories, J", start, 2, _MOST_CATEGORIES)
    filled = slider("Columns filled", start - 1, 1, _MOST_CATEGORIES)
    given, boxes, rows = _settings(*two_arms(treated, control)), {}, {}
    for arm, j in product(ARMS, range(_MOST_CATEGORIES)):
        boxes[f"{arm} {j}"], rows[arm, j] = weight_row(f"{arm} {j}", given.get(f"{arm} {j}", 0))

    def show_categories(moved: str) -> None:
        # Its range is fixed, because a browser answers a change of range by moving the handle.
        filled.value = min(filled.value, size.value)
        # A hidden weight is on the scale of the old ones, and could swamp those that replace them.
        is_new = moved == "preset" or (moved in boxes and int(moved[-1]) < size.value)
        for (arm, j), row in rows.items():
            show(row, j < size.value)
            if is_new and j >= size.value:
                boxes[f"{arm} {j}"].value = 0

    def draw(size: int, filled: int, **weights: float) -> View:
        first, second = ([weights[f"{arm} {j}"] for j in range(size)] for arm in ARMS)
        return _theorem_view(_marginals(first, second), filled)

    controls, layout = {"size": size, "filled": filled, **boxes}, [size, filled, *rows.values()]
    return Explorer(draw, controls, layout, presets=presets, free=["filled"], react=show_categories)


def _theorem_view(marginals: oa.Marginals, filled: int) -> View:
    if not marginals.treated_dominates:
        return _view_without_dominance(marginals, marginals.n_categories - filled)
    step = oa.theorem_steps(marginals)[filled - 1]
    sentences = [say(step.explain())]
    if step.column == 0:
        best = oa.max_kappa(marginals)
        sentences.append(say("Every row sum is now met.", measures(best), _uniqueness(marginals)))
    title = f"P₊ after filling column {step.column}"
    return [*sentences, _construction(marginals, step.filled, title, step.column)]


def _view_without_dominance(marginals: oa.Marginals, column: int) -> View:
    """The general maximiser, as far as this column."""
    best = oa.max_kappa(marginals)
    cells = [[None] * column + list(row[column:]) for row in best.fractions]
    harmed = format_number(sum(row[column] for row in best.fractions[:column]))
    words = say(
        marginals.explain_dominance(),
        "So some unit must be harmed, and leftovers also go to rows above the diagonal.",
        f"Column {column} puts {harmed} there."
        if column
        else f"The diagonal is full all the same, giving κ = {best.kappa:.3f}.",
    )
    title = f"A maximiser after column {column}"
    return [words, _construction(marginals, cells, title, column)]


def _uniqueness(marginals: oa.Marginals) -> str:
    if (size := marginals.n_categories) <= 3:
        return f"This is the table of Corollary {size - 1}, and no other has so large a κ."
    if oa.max_kappa_is_unique(marginals):
        return "No other table has so large a κ."
    return "Other tables have the same κ: rows can trade the mass that lies off the diagonal."


def maximiser(trial: oa.Trial) -> Explorer:
    """Move treated units into the second-worst category, making and breaking dominance.

    The paper's Section 5 leaves the largest κ without dominance as an open question.

    Parameters
    ----------
    trial : Trial
        Its treated units move between the best category and category 1.

    Returns
    -------
    Explorer
        With the control "worsened": the number of treated units in category 1.

    Examples
    --------
    >>> explorer = explore.maximiser(oa.trials.STREPTOMYCIN_BY_CONDITION.strata["Fair"])
    >>> explorer.controls["worsened"].value = 0
    >>> explorer.text.startswith("Treatment dominates control")
    True
    """
    start, spare = int(trial.treated[1]), int(trial.treated[-1])
    control = slider("Treated in category 1", start, 0, start + spare)
    return Explorer(partial(_maximiser_view, trial), {"worsened": control})


def _maximiser_view(trial: oa.Trial, worsened: int) -> View:
    treated = trial.treated.copy()
    treated[-1] -= worsened - treated[1]
    treated[1] = worsened
    marginals = oa.Marginals.from_counts(treated, trial.control, labels=trial.labels)
    best = oa.max_kappa(marginals)
    harmed = np.triu(best.matrix, 1).sum()
    found = f"The maximiser has κ = {best.kappa:.3f} and harms {harmed:.1%} of units."
    picture = _construction(marginals, best.fractions, "A maximiser of κ")
    return [say(marginals.explain_dominance(), found), picture]


def _construction(
    marginals: oa.Marginals, cells: Sequence[Any], title: str, column: int | None = None
) -> Picture:
    """A table, with the column that was just filled outlined, and then the dominance check."""
    boxes = (0.3, 0.3, 3.3, 3.3), (4.25, 0.5, 2.0, 3.1)
    with fixed_canvas(6.3, 3.9, *boxes) as (figure, (left, right)):
        draw_dominance(right, marginals)
        right.set_title("Dominance holds" if marginals.treated_dominates else "Dominance fails")
        draw_shares(left, cells, marginals)
        if column is not None:
            corner = column - 0.5, -0.5
            left.add_patch(Rectangle(corner, 1, len(cells), fill=False, ec=ORANGE, lw=3, zorder=5))
        left.set_title(title)
    return Picture(figure, f"{title}. Beside it: {marginals.explain_dominance()}")
