"""One style for every figure, and a figure that carries its own alt text."""

import base64
import html
import io
import os
import string
import textwrap
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import matplotlib
from matplotlib import font_manager, style
from matplotlib.figure import Figure
from matplotlib.text import Text

from ordalt.common.formats import shortened
from ordalt.common.showing import Table

# Seaborn's colour-blind palette, written out because importing Seaborn takes a second.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"
SERIES = [BLUE, ORANGE, GREEN, RED, PURPLE, "#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"]
GREY, INK = "#b4b9bf", "#262626"
MARKERS = "os^Dv<>PXh"

# Matplotlib's settings and fonts are shared by all threads, and JupyterLab may answer a widget in
# one thread while a cell runs in another.
DRAWING = threading.RLock()

# Before 3.11, Matplotlib sets letters one by one from the left, which garbles Arabic or Hindi.
SHAPES_TEXT = matplotlib.__version_info__ >= (3, 11)

_DPI = 120
_QUICK_PNG: Any = {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 2}}
_FONT = "DejaVu Sans"  # ships with Matplotlib, so figures look the same everywhere
_SETTINGS: Any = {
    "axes.axisbelow": True,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "font.family": [_FONT],
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "image.cmap": "Blues",
    "text.hinting": "no_hinting",  # hinting takes a seventh of a redraw
    "text.parse_math": False,  # a label such as $5 is text
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.1,
    "savefig.bbox": "standard",
    "pdf.fonttype": 42,
}
_STYLE = ["default", _SETTINGS]  # from Matplotlib's own defaults, whatever a matplotlibrc says


@dataclass(frozen=True, repr=False)
class Picture:
    """A Matplotlib `figure`, and words for a reader who cannot see it.

    A forest plot also has a `table` of its numbers.
    """

    figure: Figure
    alt: str
    table: Table | None = None

    @cached_property
    def png(self) -> bytes:
        """The picture as a notebook shows it."""
        buffer = io.BytesIO()
        with DRAWING, style.context(_STYLE):
            self.figure.savefig(buffer, format="png", dpi=_DPI, **_QUICK_PNG)
        return buffer.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the figure in the format of the path's suffix, with no date in the file."""
        undated = {"CreationDate": None} if str(path).endswith(".pdf") else None
        with DRAWING, style.context(_STYLE):
            self.figure.savefig(path, dpi=160, metadata=undated)

    def __repr__(self) -> str:
        return f"Figure: {self.alt}"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data = {"image/png": base64.b64encode(self.png).decode(), "text/plain": repr(self)}
        width = round(96 * self.figure.get_figwidth())
        return data, {"image/png": {"alt": self.alt, "width": width}}


def image_tag(picture: Picture) -> str:
    """The picture as HTML. With its shape given, it replaces another without a jump or a flash."""
    width, height = picture.figure.get_size_inches()
    data = base64.b64encode(picture.png).decode()
    return (
        f'<img src="data:image/png;base64,{data}" alt="{html.escape(picture.alt)}" '
        f'decoding="sync" style="width:{width:g}in;max-width:100%;aspect-ratio:{width}/{height}">'
    )


@contextmanager
def canvas(
    width: float = 7.5, height: float = 3.6, rows: int = 1, columns: int = 1, **options: Any
) -> Iterator[tuple[Figure, Any]]:
    """A styled figure and its axes, made without pyplot so that nothing is shared."""
    with DRAWING, style.context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure, figure.subplots(rows, columns, **options)
        for text in figure.findobj(Text):
            path = _font_for(text.get_text())
            if path and path != _font_for(""):
                text.set_fontproperties(
                    font_manager.FontProperties(fname=path, size=text.get_fontsize())
                )


@contextmanager
def fixed_canvas(
    width: float, height: float, *boxes: tuple[float, float, float, float]
) -> Iterator[tuple[Figure, list[Any]]]:
    """A styled figure with axes at each (left, bottom, width, height), in inches.

    For pictures that follow a control: nothing is measured, so they are quick and never shift.
    """
    with DRAWING, style.context([*_STYLE, {"axes.titley": 1.0, "axes.titlesize": 10}]):
        figure = Figure(figsize=(width, height))
        places = [(x / width, y / height, w / width, h / height) for x, y, w, h in boxes]
        yield figure, [figure.add_axes(place) for place in places]


def drawable(
    labels: Sequence[str], width: int = 28, lines: int = 2, *, otherwise: Sequence[str] = ()
) -> list[str]:
    """Labels wrapped and cut to fit, and never cut to the same text.

    If one cannot be drawn, they give way to `otherwise` or to numbers.
    """
    garbled = not SHAPES_TEXT and any(map(_needs_shaping, "".join(labels)))
    if garbled or not all(map(_font_for, labels)):
        return list(otherwise) or [f"no. {place + 1} in the table" for place in range(len(labels))]
    letters = width // 2 if any(text_width(label) > len(label) for label in labels) else width
    wrapped = [textwrap.fill(label, letters, max_lines=lines, placeholder="…") for label in labels]
    if len(set(wrapped)) == len(set(labels)):
        return wrapped
    return [textwrap.fill(label, letters) for label in shortened(labels, letters * lines)]


def text_width(text: str) -> int:
    """The room that text takes, in Latin letters: a Chinese or Japanese one counts as two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _needs_shaping(letter: str) -> bool:
    """Whether it runs from the right, or is a sign that an Indic script joins to its letter."""
    is_joined = unicodedata.category(letter) == "Mc" or unicodedata.combining(letter) == 9
    return is_joined or unicodedata.bidirectional(letter) in ("R", "AL")


def _font_for(text: str) -> str | None:
    """The file of our own font if it has every letter, or else of an installed font that has."""
    return _font_with(frozenset(letter for letter in text if letter not in string.printable))


@cache
def _font_with(letters: frozenset[str]) -> str | None:
    wanted = letters | set(string.ascii_letters + string.digits)
    plainest_first = sorted(
        # Last Resort claims every letter, and draws a box for each.
        (font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name),
        key=lambda font: (
            font.name != _FONT,
            (font.style, font.stretch, font.weight) != ("normal", "normal", 400),
            "Sans" not in font.name,
            font.fname,
        ),
    )
    for font in plainest_first:
        try:
            face = font_manager.get_font(font.fname)
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
        if face.scalable and all(face.get_char_index(ord(letter)) for letter in wanted):
            return font.fname
    return None
