"""Pictures of marginals, joint tables and the set Λ."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ordalt.alternatives.feasible import LambdaSet
from ordalt.alternatives.theorem import TheoremStep
from ordalt.display.canvas import BLUE, GREY, INK, ORANGE, RED, Picture, canvas
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population


def heat_maps(tables: Mapping[str, Joint | Population]) -> Picture:
    """Joint tables or populations side by side, on one colour scale, each with its κ."""
    joints = [each if isinstance(each, Joint) else each.joint for each in tables.values()]
    darkest = max(joint.matrix.max() for joint in joints)
    simple = all(
        _has_simple_fractions(t.fractions) for t in tables.values() if isinstance(t, Joint)
    )
    side = 2.8 if len(joints[0].labels) <= 4 else 3.3
    size = min(side * len(tables), 9.6), side + 0.35
    with canvas(*size, 1, len(tables), squeeze=False) as (figure, axes):
        for ax, (title, each), joint in zip(axes[0], tables.items(), joints, strict=True):
            cells = each.fractions if isinstance(each, Joint) else each.counts.tolist()
            draw_matrix(ax, cells, joint.matrix / darkest, simple=simple or each is not joint)
            kappa = "undefined" if np.isnan(joint.kappa) else f"= {joint.kappa:.2f}"
            ax.set_title(f"{title}\nκ {kappa.replace('-', '−')}")
    return Picture(figure, f"Heat maps of Y(1) against Y(0): {'; '.join(tables)}.")


def dominance(marginals: Marginals) -> Picture:
    """The share at or above each cut in both arms, marking the cuts where dominance fails."""
    with canvas(5.5, 3) as (figure, ax):
        draw_dominance(ax, marginals)
    return Picture(figure, f"Shares at or above each cut. {marginals.explain_dominance()}")


def construction(marginals: Marginals, state: TheoremStep | Joint) -> Picture:
    """The dominance check beside one step of Theorem 1, or beside the general maximiser."""
    cells = state.fractions if isinstance(state, Joint) else state.filled
    shade = np.array([[float(cell or 0) for cell in row] for row in cells])
    with canvas(8.4, 3.7, 1, 2, width_ratios=[4, 5]) as (figure, (left, right)):
        draw_dominance(left, marginals)
        left.set_title("Dominance holds" if marginals.treated_dominates else "Dominance fails")
        shade /= float(max(marginals.treated))
        simple = _has_simple_fractions([*cells, marginals.treated, marginals.control])
        draw_matrix(right, cells, shade, simple=simple, margins=marginals)
        title = "A maximiser of κ"
        if isinstance(state, TheoremStep):
            title = f"P₊ after filling column {state.column}"
            corner = state.column - 0.5, -0.5
            right.add_patch(Rectangle(corner, 1, len(cells), fill=False, ec=ORANGE, lw=3, zorder=5))
        right.set_title(title)
    return Picture(figure, f"{marginals.explain_dominance()} Beside it: {title}.")


def lambda_set(sets: Mapping[str, LambdaSet]) -> Picture:
    """For each named set, the parts of [0, 1] where the paper's calibration works."""
    with canvas(7.5, 0.95 + 0.5 * len(sets)) as (figure, ax):
        for row, each in enumerate(sets.values()):
            spans = [(float(i.lower), float(i.upper - i.lower)) for i in each.intervals]
            ax.broken_barh([(0, 1)], (row - 0.3, 0.6), color="#eceef0")
            ax.broken_barh(spans, (row - 0.3, 0.6), color=BLUE, linewidth=0.7)
            ax.text(1.015, row, f"{float(each.length):.1%}", va="center")
        ax.set_yticks(range(len(sets)), list(sets))
        ax.set(xlim=(-0.005, 1.11), ylim=(len(sets) - 0.5, -0.5), xlabel="λ")
        ax.set_title("Blue: the paper's rule keeps both margins")
        ax.spines["left"].set_visible(False)
        ax.tick_params(left=False)
    shares = "; ".join(f"{name}: {float(each.length):.1%}" for name, each in sets.items())
    return Picture(figure, f"The part of [0, 1] that lies in Λ. {shares}.")


def draw_dominance(ax: Axes, marginals: Marginals) -> None:
    """Draw P(Y ≥ j) for both arms."""
    cuts = np.arange(1, marginals.n_categories)
    for name, shares, colour, offset in (
        ("treated", marginals.treated, BLUE, -0.19),
        ("control", marginals.control, ORANGE, 0.19),
    ):
        ax.bar(
            cuts + offset, [float(sum(shares[j:])) for j in cuts], 0.38, color=colour, label=name
        )
    for cut in marginals.failing_cuts:
        height = float(sum(marginals.control[cut:]))
        ax.text(cut, height + 0.02, "fails", ha="center", color=RED, weight="bold")
    ax.set(xticks=cuts, xlabel="cut j", ylabel="share in category j or better")
    ax.set(ylim=(0, 1.22), yticks=np.linspace(0, 1, 6), xlim=(0.3, len(cuts) + 0.7))
    ax.legend(ncols=2, loc="upper right", borderaxespad=0)


def draw_matrix(
    ax: Axes,
    cells: Sequence[Sequence[Any]],
    shade: np.ndarray,
    *,
    simple: bool,
    margins: Marginals | None = None,
) -> None:
    """Draw a square table; `shade` runs from 0 to 1, and None marks a cell not yet filled."""
    size = len(cells)
    ax.imshow(shade, vmin=0, vmax=1.15)
    style: Any = {
        "ha": "center",
        "va": "center",
        "size": 10 if size <= 4 else 8,
        "in_layout": False,
    }
    for k, row in enumerate(cells if size <= 9 else []):
        for column, cell in enumerate(row):
            colour = "white" if shade[k, column] > 0.62 else GREY if cell == 0 else INK
            ax.text(column, k, _cell_text(cell, simple=simple), color=colour, **style)
    if margins:
        for j, (p1, p0) in enumerate(margins._pairs):
            ax.text(size, j, _cell_text(p1, simple=simple), weight="bold", **style)
            ax.text(j, size, _cell_text(p0, simple=simple), weight="bold", **style)
        ax.set(xlim=(-0.55, size + 0.5), ylim=(size + 0.4, -0.55))
    ticks = range(0, size, 1 + size // 12)
    names = [*map(str, ticks), *(["sum"] if margins else [])]
    ax.set_xticks([*ticks, size][: len(names)], names)
    ax.set_yticks([*ticks, size][: len(names)], names)
    ax.set(xlabel="Y(0), under control", ylabel="Y(1), under treatment")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _has_simple_fractions(cells: Sequence[Sequence[Any]]) -> bool:
    """Whether the cells are short enough to be written as fractions."""
    limit = 100 if len(cells[0]) <= 5 else 30
    return all(Fraction(cell or 0).denominator < limit for row in cells for cell in row)


def _cell_text(cell: Any, *, simple: bool) -> str:
    if cell is None:
        return "?"
    return str(cell) if simple or not cell else f"{float(cell):.3f}".removeprefix("0")
