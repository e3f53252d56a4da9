"""Controls tied to a view that is redrawn whenever one of them moves."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from ordalt.display.canvas import Picture
from ordalt.display.text import Sentence, say
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.numbers import as_share

WIDGET_MIME = "application/vnd.jupyter.widget-view+json"
View = Sequence[Any]  # sentences and tables, and one Picture

_STILL = "A still of an interactive figure. Run the notebook in JupyterLab to move its controls."
_CONTROL: dict[str, Any] = {"style": {"description_width": "130px"}}


class Explorer:
    """Calls `draw` with each control's value, and shows what it returns.

    Only `observe` and HTML widgets are used: `interact` and `Output` can stall papermill.
    """

    def __init__(
        self,
        draw: Callable[..., View],
        controls: Mapping[str, Any],
        layout: Sequence[Any] | None = None,
    ) -> None:
        self.controls, self._draw = dict(controls), draw
        self.status = widgets.HTML(layout={"height": "22px"})
        self.output = widgets.HTML()
        self.output.add_class("ordalt-output").add_class("jp-RenderedHTMLCommon")
        self.widget = widgets.VBox([*(layout or controls.values()), self.status, self.output])
        for control in controls.values():
            control.observe(self._refresh, names="value")
        self._refresh()

    def _refresh(self, _change: Any = None) -> None:
        self.status.value = "<i>Working…</i>"
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                view = self._draw(**{name: each.value for name, each in self.controls.items()})
            self.view = [*(say(str(warning.message)) for warning in caught), *view]
        except ValueError as error:
            self.view = [say(str(error))]
        try:
            parts = (p._img() if isinstance(p, Picture) else p._repr_html_() for p in self.view)
            self.output.value = f'<div style="line-height:1.5">{"".join(parts)}</div>'
        finally:
            self.status.value = ""

    @property
    def text(self) -> str:
        """The sentences now on show."""
        return " ".join(repr(part) for part in self.view if isinstance(part, Sentence))

    def __repr__(self) -> str:
        return f"{self.text} ({_STILL})"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The live widget, with a still for wherever no kernel is running."""
        pictures = [part for part in self.view if isinstance(part, Picture)]
        data, metadata = pictures[0]._repr_mimebundle_() if pictures else ({}, {})
        words = "".join(part._repr_html_() for part in self.view if not isinstance(part, Picture))
        data["text/html"] = f"{words}<p><small><i>{_STILL}</i></small></p>"
        data["text/plain"] = repr(self)
        data[WIDGET_MIME] = self.widget._repr_mimebundle_()[WIDGET_MIME]
        return data, metadata


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    """A slider that reports when it is let go. Its range stretches to hold `value`."""
    kind = widgets.IntSlider if isinstance(step, int) else widgets.FloatSlider
    return kind(
        value,
        min=min(low, value),
        max=max(high, value),
        step=step,
        description=label,
        continuous_update=False,
        layout={"width": "400px"},
        **_CONTROL,
    )


def menu(label: str, options: Any, value: Any) -> Any:
    """A drop-down list."""
    return widgets.Dropdown(options=options, value=value, description=label, **_CONTROL)


def shares_box(label: str, shares: Sequence[Any]) -> Any:
    """A text box for one marginal, which reports on Enter."""
    text = ", ".join(map(str, shares))
    return widgets.Text(
        text, description=label, continuous_update=False, layout={"width": "400px"}, **_CONTROL
    )


def lambda_slider(lam: Number) -> Any:
    """A slider for λ."""
    return slider("λ", float(as_share(lam, "lam (λ)", closed=True)), 0, 1, 0.01)
