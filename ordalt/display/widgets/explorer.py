"""Controls tied to a view that is redrawn whenever one of them moves."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import display

from ordalt.display.canvas import DRAWING, Picture, image_tag
from ordalt.display.text import Sentence, say
from ordalt.display.widgets.controls import menu

WIDGET_MIME = "application/vnd.jupyter.widget-view+json"
OWN = "Your own"
View = Sequence[Any]  # sentences and tables, and one Picture

_VIEW_VERSION = {"version_major": 2, "version_minor": 0}  # the same in ipywidgets 7 and 8
_STILL = "A still of an interactive figure. Run the notebook in JupyterLab to move its controls."
_LOOK = """
.ordalt-explorer {position: relative; flex-flow: row wrap; gap: 0 8px}
.ordalt-explorer .widget-slider {height: auto; min-height: 28px}
.ordalt-explorer .widget-label {white-space: normal; overflow-wrap: anywhere; height: auto;
  line-height: 1.15; align-self: center}
.ordalt-explorer .widget-readout {min-width: 44px; max-width: 44px}
.ordalt-explorer .ordalt-ruler .slider-container {flex: none; width: 76%; margin: 0 2%}
.ordalt-explorer .ordalt-ruler .widget-label {margin: 0}
.ordalt-explorer .ordalt-weight {flex-wrap: wrap; width: 300px}
:is(.ordalt-output, .ordalt-weight) .widget-html-content {line-height: 1.4; min-width: 0}
.ordalt-output.jp-RenderedHTMLCommon {padding: 0}
.ordalt-output.jp-RenderedHTMLCommon :is(p, img, table) {margin: 0 0 4px}
.ordalt-output.jp-RenderedHTMLCommon img {display: block}
.ordalt-output.jp-RenderedHTMLCommon :is(td, th) {padding: 2px 8px}
.ordalt-explorer .ordalt-status {position: absolute; left: 55%; top: 45%; z-index: 1}
.ordalt-status i {padding: 8px 16px; background: #ffe9a8; color: #262626; font-size: 16px;
  animation: ordalt-wait 0.6s step-end}
.ordalt-explorer:has(.ordalt-status i) .ordalt-output {opacity: 0.5; transition: opacity 0s 0.6s}
@keyframes ordalt-wait {from {opacity: 0}}
"""
# The output after a still is its widget, or JupyterLab's complaint that the widget is gone.
_HIDE_LOST_WIDGET = """
.jp-OutputArea-child:has(.ordalt-still) + .jp-OutputArea-child:not(:has(.ordalt-explorer))
  .jupyter-widgets {display: none}
"""


class Explorer:
    """Calls `draw` with each control's value, and shows what it returns.

    `layout` goes beside the picture and `above` over it. `presets` adds the control "preset",
    which names the settings on show; moving one of the `free` controls does not change the name.
    `react` is told which control moved ("" at the start), and may adjust others before the one
    redraw. A redraw that lasts says "Working…" over the last picture.

    Only `observe` and HTML widgets are used: `interact` and `Output` can stall papermill. Drawing
    is synchronous, which is what keeps a drag from building a backlog: the browser holds back all
    but a control's latest value until the kernel has dealt with the one before.
    """

    def __init__(
        self,
        draw: Callable[..., View],
        controls: Mapping[str, Any],
        layout: Sequence[Any] | None = None,
        *,
        above: Sequence[Any] = (),
        presets: Mapping[str, Mapping[str, Any]] | None = None,
        free: Collection[str] = (),
        react: Callable[[str], None] = lambda moved: None,
    ) -> None:
        self._draw, self._react, self._inputs = draw, react, dict(controls)
        self._presets, self._free, self._adjusting = presets or {}, free, False
        chooser = {"preset": menu("Preset", [*presets, OWN], self._preset())} if presets else {}
        self.controls = {**chooser, **controls}
        self.status = widgets.HTML().add_class("ordalt-status")
        self.output = widgets.HTML().add_class("ordalt-output").add_class("jp-RenderedHTMLCommon")
        beside = list(controls.values() if layout is None else layout)
        self.widget = self._arrange(list(chooser.values()), beside, above)
        react("")
        for control in self.controls.values():
            control.observe(self._moved, names="value")
        self.redraw()

    def _arrange(self, chooser: list[Any], beside: list[Any], above: Sequence[Any]) -> Any:
        over = widgets.HBox([*above] if beside else [*chooser, *above])
        over.layout.flex_flow = "row wrap"
        main = widgets.VBox([over, self.output], layout={"flex": "1 1 520px", "min_width": "0"})
        side = [widgets.VBox([*chooser, *beside], layout={"flex": "none"})] if beside else []
        # The live widget hides its own still, which returns when there is no kernel to ask.
        self._still_class = f"ordalt-still-{self.output.model_id}"
        hide_still = f".{self._still_class} {{display: none}}"
        look = widgets.HTML(f"<style>{_LOOK}{hide_still}</style>", layout={"display": "none"})
        return widgets.HBox([*side, main, self.status, look]).add_class("ordalt-explorer")

    def _preset(self) -> str:
        def holds(name: str, value: Any) -> bool:
            now = self._inputs[name].value
            return math.isclose(now, value) if isinstance(now, float) else now == value

        for preset, values in self._presets.items():
            if all(name in self._free or holds(name, value) for name, value in values.items()):
                return preset
        return OWN

    def _moved(self, change: Any) -> None:
        if self._adjusting:
            return
        moved = next(name for name, each in self.controls.items() if each is change.owner)
        self._adjusting = True
        try:
            if self._presets and moved == "preset":
                for name, value in self._presets.get(change.new, {}).items():
                    self._inputs[name].value = value
            self._react(moved)
            if self._presets and moved != "preset":
                self.controls["preset"].value = self._preset()
        finally:
            self._adjusting = False
        self.redraw()

    def redraw(self) -> None:
        """Show the view for the controls as they stand."""
        self.status.value = "<i>Working…</i>"
        try:
            with DRAWING:
                self.view = self._current_view()
                self.output.value = self._pictures_html() + self._words_html()
        finally:
            self.status.value = ""

    def _current_view(self) -> View:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                view = self._draw(**{name: each.value for name, each in self._inputs.items()})
        except ValueError as error:
            return [say(str(error))]
        return [*map(say, dict.fromkeys(str(warning.message) for warning in caught)), *view]

    def _pictures_html(self) -> str:
        return "".join(image_tag(part) for part in self.view if isinstance(part, Picture))

    def _words_html(self) -> str:
        return "".join(part._repr_html_() for part in self.view if not isinstance(part, Picture))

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
        data["text/html"] = f"{self._words_html()}<p><small><i>{_STILL}</i></small></p>"
        data["text/plain"] = repr(self)
        data[WIDGET_MIME] = _VIEW_VERSION | {"model_id": self.widget.model_id}
        return data, metadata

    def _ipython_display_(self) -> None:
        """For a person, make the still an output of its own, so that it outlives the kernel."""
        data, metadata = self._repr_mimebundle_()
        if not _is_attended():
            display(data, metadata=metadata, raw=True)
            return
        still = (
            f'<div class="ordalt-still {self._still_class}"><style>{_HIDE_LOST_WIDGET}</style>'
            f"{self._pictures_html()}{data['text/html']}</div>"
        )
        display({"text/html": still, "text/plain": repr(self)}, raw=True)
        display({WIDGET_MIME: data[WIDGET_MIME], "text/plain": ""}, raw=True)


def _is_attended() -> bool:
    """Whether a person ran this cell. Papermill and nbconvert say that they cannot take input."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and kernel.get_parent().get("content", {}).get("allow_stdin", False)
