"""The sliders, menus and boxes of the explorers, all of one width."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import ipywidgets as widgets

from ordalt.common.kinds import MAX_UNITS, Number
from ordalt.common.numbers import as_fraction, as_share
from ordalt.display.text import say
from ordalt.outcomes.marginals import Marginals

ARMS = "treated", "control"
_WEIGHT_REACH = 40  # the paper's cases are all in fortieths


def labelled(label: str) -> dict[str, Any]:
    """The options that give a control its label and the common width."""
    sizes = {"style": {"description_width": "88px"}, "layout": {"width": "296px"}}
    return {"description": label, **sizes}


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    """A slider that reports as it is dragged. Its range stretches to hold `value`."""
    kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
    return kind(value, min=min(low, value), max=max(high, value), step=step, **labelled(label))


def lambda_slider(lam: Number) -> Any:
    """A slider for λ."""
    return slider("λ", float(as_share(lam, "lam (λ)", closed=True)), 0, 1, 0.01)


def menu(label: str, options: Any, value: Any) -> Any:
    """A drop-down list."""
    return widgets.Dropdown(options=options, value=value, **labelled(label))


def button(label: str, press: Callable[[], None], **layout: str) -> Any:
    """A button that calls `press`."""
    made = widgets.Button(description=label, layout=layout)
    made.on_click(lambda _button: press())
    return made


def typed(marginals: Marginals, suffix: str = "") -> dict[str, str]:
    """Both marginals as they would be typed, under the names of their boxes."""
    return {arm + suffix: ", ".join(map(str, getattr(marginals, arm))) for arm in ARMS}


def shares_boxes(texts: Mapping[str, str]) -> dict[str, Any]:
    """A box for each of those texts, which reports on Enter."""
    return {
        name: widgets.Text(text, continuous_update=False, **labelled(name.split()[0]))
        for name, text in texts.items()
    }


def count_box(value: int, tooltip: str) -> Any:
    """A small box for a whole number."""
    return widgets.BoundedIntText(
        int(value), max=MAX_UNITS, tooltip=tooltip, layout={"width": "54px"}
    )


def weight_row(label: str, value: float) -> tuple[Any, Any]:
    """A weight, and a row in which to drag it or to type it, as 3, 0.25 or 1/4.

    The slider's notches are fortieths for a share, and whole numbers for a count. Its range is
    fixed, because a browser answers a change of range by moving the handle.
    """
    weight, notch = widgets.BoundedFloatText(value, max=MAX_UNITS), Fraction(1)
    box = widgets.Text(continuous_update=False, tooltip=label, layout={"width": "68px"})
    handle, note = slider(label, 0, 0, _WEIGHT_REACH), widgets.HTML(layout={"margin": "0"})
    handle.readout, handle.layout.width = False, "224px"

    def follow_weight(_change: Any = None) -> None:
        nonlocal notch
        note.value = ""
        exact, decimal = as_fraction(weight.value, label), f"{weight.value:g}"
        box.value = decimal if Fraction(decimal) == exact else str(exact)
        if handle.value * notch != exact:
            whole = max(1, math.ceil(exact / _WEIGHT_REACH))
            notch = Fraction(1, _WEIGHT_REACH) if 0 < exact < 1 else Fraction(whole)
            handle.value = round(exact / notch)

    def follow_box(change: Any) -> None:
        try:
            number = as_fraction(change.new, label)
            if not 0 <= number <= MAX_UNITS:
                raise ValueError(f"{label} must be from 0 to {MAX_UNITS:,}, but got {change.new}.")
            weight.value = float(number)
            follow_weight()
        except ValueError as error:
            follow_weight()
            note.value = say(str(error), lead="Not changed:")._repr_html_()

    def follow_handle(change: Any) -> None:
        if change.new != round(as_fraction(weight.value, label) / notch):
            weight.value = float(change.new * notch)

    follow_weight()
    for control, follow in ((weight, follow_weight), (box, follow_box), (handle, follow_handle)):
        control.observe(follow, names="value")
    return weight, widgets.HBox([handle, box, note]).add_class("ordalt-weight")


def show(control: Any, shown: bool) -> None:
    """Show or hide a control."""
    control.layout.display = None if shown else "none"
