"""One style for every figure, and a figure that carries its own alt text."""

import base64
import html
import io
import os
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib import font_manager
from matplotlib.figure import Figure

_PALETTE = sns.color_palette("colorblind").as_hex()
BLUE, ORANGE, GREEN, RED, PURPLE = _PALETTE[:5]
GREY, INK = "#b4b9bf", "#262626"
SERIES = [BLUE, ORANGE, GREEN, RED, PURPLE, *_PALETTE[5:]]
MARKERS = "os^Dv<>PXh"

_DPI = 120
_FONT = "DejaVu Sans"  # ships with Matplotlib, so figures look the same everywhere
_STYLE: Any = {
    **sns.axes_style("ticks"),
    "font.family": [_FONT],
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "image.cmap": "Blues",
    "text.parse_math": False,  # a label such as $5 is text
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.1,
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True, repr=False)
class Picture:
    """A Matplotlib `figure`, and words for a reader who cannot see it."""

    figure: Figure
    alt: str

    @cached_property
    def _encoded(self) -> str:
        buffer = io.BytesIO()
        with mpl.rc_context(_STYLE):
            self.figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
        return base64.b64encode(buffer.getvalue()).decode()

    @property
    def _width(self) -> int:
        return round(96 * self.figure.get_figwidth())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure in the format of the path's suffix, with no date in the file."""
        undated = {"CreationDate": None} if str(path).endswith(".pdf") else None
        with mpl.rc_context(_STYLE):
            self.figure.savefig(path, dpi=160, metadata=undated)

    def __repr__(self) -> str:
        return f"Figure: {self.alt}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data = {"image/png": self._encoded, "text/plain": repr(self)}
        return data, {"image/png": {"alt": self.alt, "width": self._width}}

    def _img(self) -> str:
        return (
            f'<img src="data:image/png;base64,{self._encoded}" alt="{html.escape(self.alt)}" '
            f'style="width:{self._width}px;max-width:100%">'
        )


@contextmanager
def canvas(
    width: float = 7.5, height: float = 3.6, rows: int = 1, columns: int = 1, **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """A styled figure and its axes, made without pyplot so that nothing is shared."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure, figure.subplots(rows, columns, **options)


def drawable(labels: Sequence[str], width: int = 28, lines: int = 2) -> list[str]:
    """Labels wrapped to fit, or their positions if the font lacks any of their letters."""
    letters = font_manager.get_font(font_manager.findfont(_FONT)).get_charmap()
    if any(ord(letter) not in letters for label in labels for letter in label):
        return [f"no. {place} in the table" for place in range(1, len(labels) + 1)]
    return [textwrap.fill(label, width, max_lines=lines, placeholder="…") for label in labels]
