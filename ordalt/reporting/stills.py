"""What a notebook's widgets showed, as ordinary outputs that need no kernel."""

import copy
from collections.abc import Mapping
from typing import Any

import nbformat
from nbclient.output_widget import OutputWidget
from nbformat.v4 import new_output, output_from_msg

CLOSED = "closed"
_VIEW = "application/vnd.jupyter.widget-view+json"


class Recorder(OutputWidget):
    """Keeps what an `Output` widget shows, and hands an error in it to the cell."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._in_kernel = copy.deepcopy(self.outputs)

    def set_state(self, state: dict[str, Any]) -> None:
        """The kernel's list lacks what we recorded, so take only what it has appended."""
        super().set_state(state)
        if (theirs := state.get("outputs")) is not None:
            known = len(self._in_kernel)
            is_longer = len(theirs) > known and theirs[:known] == self._in_kernel
            self.outputs = self.outputs + theirs[known:] if is_longer else theirs
            self._in_kernel = copy.deepcopy(theirs)
            self.executor.widget_state[self.comm_id]["outputs"] = self.outputs

    def sync_state(self) -> None:
        """Send nothing back: a message to the kernel in mid-cell can stall the run."""

    def output(self, outs: list[Any], msg: dict[str, Any], display_id: Any, cell: int) -> None:
        """Record one output; `outs` are the cell's own."""
        if msg["msg_type"] == "error":
            outs.append(output_from_msg(msg))
        else:
            super().output(outs, msg, display_id, cell)


def still(output: Any, models: Mapping[str, Any]) -> list[Any]:
    """An output as it can be kept. `models` is the widgets' state at the end of the run."""
    data = output.get("data", {})
    if _VIEW not in data:
        return [output]
    if "text/html" not in data and "image/png" not in data:  # it brought no still of its own
        return _shown_by(data[_VIEW]["model_id"], models)
    words = {kind: data[kind] for kind in ("text/html", "text/plain") if kind in data}
    parts = [new_output("display_data", words)]
    if "image/png" in data:
        alt = output.metadata.get("image/png", {}).get("alt", "a widget")
        picture = {"image/png": data["image/png"], "text/plain": f"Figure: {alt}"}
        parts.insert(0, new_output("display_data", picture, metadata=output.metadata))
    return parts


def _shown_by(model_id: str, models: Mapping[str, Any]) -> list[Any]:
    state = models.get(model_id.removeprefix("IPY_MODEL_"), {}).get("state", {})
    kind = state.get("_model_name", "unknown").removesuffix("Model")
    if state.get(CLOSED):
        return []
    if "children" in state:
        titles = state.get("_titles") or dict(enumerate(state.get("titles", ())))  # 7, or 8
        parts = []
        for place, child in enumerate(state["children"]):
            title = titles.get(place) or titles.get(str(place))
            parts += [*_words(title), *_shown_by(child, models)]
        return parts
    label = state.get("description")
    if kind == "Output":
        return [part for out in state["outputs"] for part in still(nbformat.from_dict(out), models)]
    if kind in ("HTML", "HTMLMath"):
        return [*_words(label), new_output("display_data", {"text/html": state["value"]})]
    value = state.get("value")
    if isinstance(state.get("index"), int):
        value = state["_options_labels"][state["index"]]
    if value is None or kind == "Password":
        warning = f"Warning: a widget ({kind}) is left out, since it needs a running kernel.\n"
        return [new_output("stream", name="stderr", text=warning)]
    return _words(f"{label}: {value}" if label else str(value))


def _words(text: str | None) -> list[Any]:
    return [new_output("display_data", {"text/plain": text})] if text else []
