"""Pictures of marginals, joint tables and the set Λ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ordalt.alternatives.feasible import LambdaSet
from ordalt.display.canvas import BLUE, ORANGE, RED, Picture, canvas
from ordalt.display.plots.matrices import draw_matrix, has_simple_fractions, kappa_words
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population


def heat_maps(tables: Mapping[str, Joint | Population]) -> Picture:
    """Joint tables or populations side by side, on one colour scale, each with its κ.

    Parameters
    ----------
    tables : dict
        A title for each `Joint` or `Population`.

    Returns
    -------
    Picture

    Examples
    --------
    >>> plots.heat_maps({"P₂": oa.paper.P2, "P₃": oa.paper.P3})
    Figure: Heat maps of Y(1) against Y(0): P₂; P₃.
    """
    joints = [each if isinstance(each, Joint) else each.joint for each in tables.values()]
    darkest = max(joint.matrix.max() for joint in joints)
    simple = all(has_simple_fractions(t.fractions) for t in tables.values() if isinstance(t, Joint))
    side = 2.8 if len(joints[0].labels) <= 4 else 3.3
    size = min(side * len(tables), 9.6), side + 0.35
    with canvas(*size, 1, len(tables), squeeze=False) as (figure, axes):
        for ax, (title, each), joint in zip(axes[0], tables.items(), joints, strict=True):
            cells = each.fractions if isinstance(each, Joint) else each.counts.tolist()
            draw_matrix(ax, cells, joint.matrix / darkest, simple=simple or each is not joint)
            ax.set_title(f"{title}\n{kappa_words(joint)}")
    return Picture(figure, f"Heat maps of Y(1) against Y(0): {'; '.join(tables)}.")


def dominance(marginals: Marginals) -> Picture:
    """The share at or above each cut in both arms, marking the cuts where dominance fails.

    Parameters
    ----------
    marginals : Marginals
        The two arms, to be checked against the paper's Assumption 1 (Section 3).

    Returns
    -------
    Picture

    Examples
    --------
    >>> picture = plots.dominance(oa.paper.P1.marginals)
    """
    with canvas(4.2, 3) as (figure, ax):
        draw_dominance(ax, marginals)
    return Picture(figure, f"Shares at or above each cut. {marginals.explain_dominance()}")


def lambda_set(sets: Mapping[str, LambdaSet]) -> Picture:
    """For each named set, the parts of [0, 1] where the paper's calibration works.

    Parameters
    ----------
    sets : dict
        A name for each result of `ordalt.feasible_lambdas` (the paper's Λ, Section 3).

    Returns
    -------
    Picture

    Examples
    --------
    >>> plots.lambda_set({"Case 1": oa.feasible_lambdas(oa.paper.CASES[1], 120)})
    Figure: The part of [0, 1] that lies in Λ. Case 1: 100.0%.
    """
    with canvas(4.2, 0.95 + 0.6 * len(sets)) as (figure, ax):  # narrow enough for a phone
        for row, (name, each) in enumerate(sets.items()):
            draw_lambda_set(ax, each, 1.4 * row)
            ax.text(0, 1.4 * row - 0.42, name)
            ax.text(1, 1.4 * row - 0.42, f"{float(each.length):.1%}", ha="right")
        ax.set(xlim=(-0.005, 1.005), ylim=(1.4 * len(sets) - 0.9, -0.9), xlabel="λ", yticks=[])
        ax.set_title("Blue: the paper's rule keeps both margins")
        ax.spines["left"].set_visible(False)
    shares = "; ".join(f"{name}: {float(each.length):.1%}" for name, each in sets.items())
    return Picture(figure, f"The part of [0, 1] that lies in Λ. {shares}.")


def draw_lambda_set(ax: Axes, feasible: LambdaSet, row: float = 0) -> None:
    """Draw Λ in blue on a grey strip from 0 to 1."""
    spans = [(float(i.lower), float(i.upper - i.lower)) for i in feasible.intervals]
    ax.broken_barh([(0, 1)], (row - 0.3, 0.6), color="#eceef0")
    ax.broken_barh(spans, (row - 0.3, 0.6), color=BLUE, linewidth=0.7)


def draw_dominance(ax: Axes, marginals: Marginals) -> None:
    """Draw P(Y ≥ j) for both arms."""
    cuts = np.arange(1, marginals.n_categories)
    for name, shares, colour, side in (
        ("■ treated ", marginals.treated, BLUE, -1),
        (" ■ control", marginals.control, ORANGE, 1),
    ):
        draw_bars(ax, cuts + 0.19 * side, [sum(shares[j:]) for j in cuts], 0.38, facecolor=colour)
        align = "right" if side < 0 else "left"
        ax.text(0.5, 0.94, name, color=colour, ha=align, transform=ax.transAxes)
    for cut in marginals.failing_cuts:
        height = float(sum(marginals.control[cut:]))
        ax.text(cut, height + 0.02, "fails", ha="center", color=RED, weight="bold", size=9)
    ax.set(xticks=cuts, xlabel="cut j", ylabel="share in category j or better")
    ax.set(ylim=(0, 1.22), yticks=[0, 0.5, 1], xlim=(0.3, len(cuts) + 0.7))


def draw_bars(ax: Axes, places: Any, heights: Sequence[Any], width: float, **look: Any) -> None:
    """Draw upright bars as one artist, which is several times quicker than `Axes.bar`."""
    corners = np.array([(-width / 2, 0), (-width / 2, 1), (width / 2, 1), (width / 2, 0)])
    bars = [corners * (1, float(y)) + (x, 0) for x, y in zip(places, heights, strict=True)]
    ax.add_collection(PolyCollection(bars, **look), autolim=False)
