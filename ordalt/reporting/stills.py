"""What a notebook's widgets showed, as ordinary outputs that need no kernel."""

from collections.abc import Mapping
from typing import Any

import nbformat
from nbclient.output_widget import OutputWidget
from nbformat.v4 import new_output, output_from_msg

_VIEW = "application/vnd.jupyter.widget-view+json"


class Recorder(OutputWidget):
    """Keeps what an `Output` widget shows, and hands an error in it to the cell."""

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
    if "children" in state:
        return [part for child in state["children"] for part in _shown_by(child, models)]
    if kind == "Output":
        return [part for out in state["outputs"] for part in still(nbformat.from_dict(out), models)]
    if kind in ("HTML", "HTMLMath"):
        return [new_output("display_data", {"text/html": state["value"]})]
    value = state.get("value")
    if isinstance(state.get("index"), int):
        value = state["_options_labels"][state["index"]]
    if value is None or kind == "Password":
        warning = f"Warning: a widget ({kind}) is left out, since it needs a running kernel.\n"
        return [new_output("stream", name="stderr", text=warning)]
    label = state.get("description")
    return [
        new_output("display_data", {"text/plain": f"{label}: {value}" if label else str(value)})
    ]
