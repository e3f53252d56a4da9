"""Run a notebook through papermill, and tidy the result for reading without a kernel."""

import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError

from ordalt.display.widgets.explorer import WIDGET_MIME
from ordalt.planning.progress import is_watched
from ordalt.reporting import catalog

CELL_SECONDS = 900

_WARNING = re.compile(r"^.*:\d+: \w*Warning: (.*)\n  .*", re.MULTILINE)


class NotebookError(ValueError):
    """A notebook did not run to its end."""


class _OwnKernel(AsyncKernelManager):
    """The kernel of this very Python, whatever kernelspecs are installed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

    async def shutdown_kernel(  # type: ignore[override]  # the blocking base class differs
        self, now: bool = False, restart: bool = False
    ) -> None:
        """Kill the kernel: one asked to stop in the middle of a cell prints tracebacks."""
        if self.provisioner:
            await self.provisioner.kill()
        await super().shutdown_kernel(now=True, restart=restart)


def execute(
    name: str, parameters: Mapping[str, Any], *, cwd: Path | None = None, progress: bool = True
) -> Any:
    """The executed notebook, with each widget replaced by its still."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we report failures ourselves
    if progress and not is_watched():
        print(f"Running {name}", file=sys.stderr, flush=True)
    try:
        notebook = papermill.execute_notebook(
            catalog.load(name),
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            kernel_manager_class=_OwnKernel,
            execution_timeout=CELL_SECONDS,
            extra_arguments=["--log-level=ERROR"],
            progress_bar=progress and is_watched() and {"desc": name, "leave": False},
            cwd=cwd,
        )
    except papermill.PapermillExecutionError as error:
        cause = error.evalue if error.ename in ("ValueError", "TooLargeError") else None
        raise NotebookError(cause or f"{name} failed: {error.ename}: {error.evalue}") from None
    except CellTimeoutError:
        raise NotebookError(
            f"A cell of {name} ran for over {CELL_SECONDS // 60} minutes; use smaller settings."
        ) from None
    except DeadKernelError:
        raise NotebookError(f"The kernel running {name} died; it may have lacked memory.") from None
    if any(cell.cell_type == "code" and not cell.execution_count for cell in notebook.cells):
        raise NotebookError(f"{name} was interrupted; no report was written.")
    return tidied(notebook)


def tidied(notebook: Any) -> Any:
    """Drop timings, paths and widget state, which differ from run to run and break GitHub."""
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if cell.cell_type == "code":
            cell.outputs = [part for output in cell.outputs for part in _still(output)]
    return notebook


def _still(output: Any) -> list[Any]:
    if output.get("name") == "stderr":
        output.text = _WARNING.sub(r"Warning: \1", output.text)
    if WIDGET_MIME not in output.get("data", {}):
        return [output]
    data, show = output.data, nbformat.v4.new_output
    parts = [show("display_data", {kind: data[kind] for kind in ("text/html", "text/plain")})]
    if "image/png" in data:
        alt = output.metadata["image/png"]["alt"]
        picture = {"image/png": data["image/png"], "text/plain": f"Figure: {alt}"}
        parts.insert(0, show("display_data", picture, metadata=output.metadata))
    return parts
