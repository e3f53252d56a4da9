"""Draw a real widget over a grid of settings, and give plain controls that flip between them."""

import html
import json
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

from ordalt.display.canvas import Picture
from tools.book import pictures

# A control of the page: for each position's label, the values that it gives the widget's controls.
Knob = dict[str, dict[str, Any]]
_NOTE = "These frames were drawn in advance. The notebook's widget takes any setting."
_WIDE_INCHES = 8  # a phone cannot shrink a wider picture and keep it readable


def _knob(values: Iterable[Any], *controls: str) -> Knob:
    return {f"{value:g}": dict.fromkeys(controls, value) for value in values}


def _cells(**counts: int) -> dict[str, Any]:
    """Values for the table of section 3.4, where at_12 is row 1 and column 2."""
    return {"hold": False} | {f"cell {at[-2]} {at[-1]}": count for at, count in counts.items()}


def _diagonal(units: int) -> dict[str, Any]:
    rest = 10 - units
    return (
        _cells(at_00=units, at_11=units, at_22=units, at_33=units)
        | _cells(at_02=rest, at_20=rest, at_13=rest, at_31=rest)
        | _cells(at_01=0, at_03=0, at_21=0, at_23=0)
    )


def _corner(units: int) -> dict[str, Any]:
    return _cells(at_12=units, at_30=units, at_10=30 - units, at_32=30 - units)


_TENTHS = [tenth / 10 for tenth in range(11)]
# For each widget, the page's controls by label. A control's name stands for all of its menu.
GRIDS: dict[str, dict[str, Knob | str]] = {
    "scores": {"Disabled": _knob(range(11), "Disabled")},
    "assignment": {
        "The truth": "population",
        "Units treated": _knob([12, 6], "n_treated"),
        "Assignment": _knob(range(12), "number"),
    },
    "joint": {  # every pair of positions has the widget's opening margins
        "Each diagonal cell": {str(units): _diagonal(units) for units in range(0, 11, 2)},
        "Row 1, column 2": {str(units): _corner(units) for units in range(0, 31, 10)},
    },
    "theorem": {"Preset": "preset", "Columns filled": _knob(range(1, 5), "filled")},
    "mixture": {
        "Preset": {name: {"preset": name} for name in ("Case 3", "Four categories")},
        "N": _knob([120, 100, 20], "n"),
        "λ": _knob(sorted([*_TENTHS, 0.25]), "lam"),
    },
    "figure": {
        "Preset": "preset",
        "Monte Carlo": {
            "none": {"simulate": 0},
            **{f"{draws:,} draws": {"draws": draws, "simulate": 1} for draws in (200, 20_000)},
        },
    },
    "power": {
        "N": _knob([20, 40, 60, 80, 120, 160, 240], "n"),
        "Share treated": _knob([0.5, 0.2], "share"),
    },
    "spread": {
        "Preset": "preset",
        "Start at λ": _knob([0, 0.25, 0.5, 0.75, 1], "lam"),
        "From 0 to 2": {"as it starts": {}} | _knob(range(0, 16, 3), "cell 2 0"),
    },
    "large_sample": {"N": _knob([6, 10, 14, 20, 30, 50, 80, 120, 200, 400], "n")},
    "maximiser": {"Treated in category 1": _knob(range(13), "worsened")},
    "blocking": {"Blocks differ": _knob([0, 0.25, 0.5, 0.75, 1], "strength")},
    "sensitivity": {"λ": _knob(_TENTHS, "lam")},
}


def flip_book(name: str, explorer: Any, folder: Path) -> str:
    """The HTML that stands for a widget, with its pictures put in `folder`."""
    knobs = {
        label: _menu(explorer, knob) if isinstance(knob, str) else knob
        for label, knob in GRIDS[name].items()
    }
    start = [_position(explorer, knob) for knob in knobs.values()]
    frames = {}
    for places in product(*(range(len(knob)) for knob in knobs.values())):
        wanted = {}
        for knob, place in zip(knobs.values(), places, strict=True):
            wanted |= list(knob.values())[place]
        if _set(explorer, wanted):
            frames[_key(places)] = _frame(explorer.view, folder)
    inputs = "".join(map(_input, knobs, knobs.values(), start))
    data = html.escape(json.dumps(frames, ensure_ascii=False))
    return (
        f'<div class="flip-book" data-frames="{data}"><div class="flip-controls">{inputs}</div>'
        f'<div class="flip-frame" aria-live="polite">{frames[_key(start)]}</div>'
        f"<small>{_NOTE}</small></div>"
    )


def _key(places: Iterable[int]) -> str:
    return ",".join(map(str, places))


def _menu(explorer: Any, control: str) -> Knob:
    options = explorer.controls[control].options
    named = options if isinstance(options, dict) else {each: each for each in options}
    return {label: {control: value} for label, value in named.items() if label != "Your own"}


def _holds(explorer: Any, values: dict[str, Any]) -> bool:
    return all(explorer.controls[name].value == value for name, value in values.items())


def _position(explorer: Any, knob: Knob) -> int:
    """Where the widget opens, or else the middle."""
    held = [_holds(explorer, values) for values in knob.values()]
    return held.index(True) if any(held) else len(knob) // 2


def _set(explorer: Any, wanted: dict[str, Any]) -> bool:
    """Move the controls and draw once. False if the widget refuses, as with 4 columns of 2."""
    with mock.patch.object(explorer, "redraw"):
        for name, value in wanted.items():
            control = explorer.controls[name]
            if name == "lam" and control.value == value:  # it may start a table afresh
                control.value = 0.5 * (value != 0.5)
            control.value = value
    if not _holds(explorer, wanted):
        return False
    explorer.redraw()
    return True


def _frame(view: Any, folder: Path) -> str:
    picture = next(part for part in view if isinstance(part, Picture))
    words = "".join(part._repr_html_() for part in view if part is not picture)
    panels = pictures.heat_map_panels(picture)
    narrow = pictures.stacked(panels) if panels else None
    image = pictures.tag(pictures.opened(picture.png), narrow, picture.alt, folder)
    if picture.figure.get_figwidth() > _WIDE_INCHES:
        image = f'<div class="wide">{image}</div>'
    return image + words


def _input(label: str, knob: Knob, start: int) -> str:
    name, marks = html.escape(label), list(knob)
    if len(marks) > 3 and all(mark[0].isdigit() for mark in marks):
        slider = (
            f'<input type="range" max="{len(marks) - 1}" value="{start}" '
            f'aria-valuetext="{marks[start]}" data-labels="{html.escape(json.dumps(marks))}">'
        )
        return f"<label>{name} {slider} <output>{marks[start]}</output></label>"
    options = "".join(
        f'<option value="{place}"{" selected" if place == start else ""}>'
        f"{html.escape(mark)}</option>"
        for place, mark in enumerate(marks)
    )
    return f"<label>{name} <select>{options}</select></label>"
