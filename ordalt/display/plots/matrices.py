"""Draw a square table of shares or counts, quickly enough to follow a slider."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from ordalt.display.canvas import GREY, INK
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals

_DARK = 0.62  # the shade from which white text reads better than black


class _Word(NamedTuple):
    x: float
    y: float
    text: str
    colour: str = INK
    weight: str = "normal"


def draw_shares(ax: Axes, cells: Sequence[Sequence[Any]], margins: Marginals | None = None) -> None:
    """Draw a table of shares, in which a colour means the same whatever the other cells hold."""
    shade = np.sqrt([[float(cell or 0) for cell in row] for row in cells])
    written = [*cells, margins.treated, margins.control] if margins else cells
    draw_matrix(ax, cells, shade, simple=has_simple_fractions(written), margins=margins)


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
    edges = np.arange(size + 1) - 0.5
    ax.pcolormesh(edges, edges, shade, vmin=0, vmax=1.15)
    words = []
    for k, row in enumerate(cells if size <= 9 else []):
        for column, cell in enumerate(row):
            colour = "white" if shade[k, column] > _DARK else GREY if cell == 0 else INK
            words.append(_Word(column, k, _cell_text(cell, simple=simple), colour))
    for j, (p1, p0) in enumerate(margins.pairs if margins and size <= 9 else []):
        words.append(_Word(size, j, _cell_text(p1, simple=simple), weight="bold"))
        words.append(_Word(j, size, _cell_text(p0, simple=simple), weight="bold"))
    span = size + 1 if margins else size
    room = 0.13 * span if margins else 0.1 * span  # for the names of the rows and columns
    names = {j: str(j) for j in range(0, size, 1 + size // 12)} | ({size: "sum"} if margins else {})
    for j, name in names.items():
        words += [_Word(-0.5 - room / 2, j, name), _Word(j, span - 0.5 + room / 2, name)]
    _write(ax, words, 10 if size <= 4 else 8 if span <= 7 else 7)
    ax.set(xlim=(-0.5 - room, span - 0.5), ylim=(span - 0.5 + room, -0.55), aspect=1)
    ax.set(xticks=[], yticks=[], xlabel="Y(0), under control", ylabel="Y(1), under treatment")
    ax.spines[:].set_visible(False)


def _write(ax: Axes, words: Sequence[_Word], points: int) -> None:
    """Write all the words as one artist: a Text for each would take most of a redraw."""
    inches = Affine2D().scale(points / 72 / text_to_path.FONT_SCALE)
    outlines = PathCollection(
        [_outline(word.text, word.weight) for word in words],
        offsets=[(word.x, word.y) for word in words],
        offset_transform=ax.transData,
        transform=inches + ax.figure.dpi_scale_trans,
        facecolors=[word.colour for word in words],
        linewidths=0,
        snap=False,
        clip_on=False,
        in_layout=False,
    )
    ax.add_collection(outlines, autolim=False)


@lru_cache(maxsize=2048)
def _outline(text: str, weight: str) -> Path:
    """The shape of some text, centred on the origin."""
    vertices, codes = text_to_path.get_text_path(FontProperties(weight=weight), text)
    points = np.array(vertices)
    inked = points[np.array(codes) != Path.CLOSEPOLY, 0]
    digit_height = 0.73 * text_to_path.FONT_SCALE
    return Path(points - [(inked.min() + inked.max()) / 2, digit_height / 2], codes)


def kappa_words(joint: Joint, decimals: int = 2) -> str:
    """A table's κ, for a title."""
    if np.isnan(joint.kappa):
        return "κ is undefined"
    return f"κ = {joint.kappa:.{decimals}f}".replace("-", "−")


def measures(joint: Joint) -> str:
    """The paper's two measures of a table, as a sentence."""
    return f"Hellinger distance {joint.marginals.hellinger:.3f}; {kappa_words(joint, 3)}."


def has_simple_fractions(cells: Sequence[Sequence[Any]]) -> bool:
    """Whether the cells are short enough to be written as fractions."""
    limit = 100 if len(cells[0]) <= 5 else 30
    return all(Fraction(cell or 0).denominator < limit for row in cells for cell in row)


def _cell_text(cell: Any, *, simple: bool) -> str:
    if cell is None:
        return "?"
    return str(cell) if simple or not cell else f"{float(cell):.3f}".removeprefix("0")
