"""Run a notebook through papermill, and tidy the result for reading without a kernel."""

import logging
import os
import re
import signal
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import Engine, papermill_engines

from ordalt.planning.progress import is_watched
from ordalt.reporting import catalog, pulse, stills
from ordalt.reporting.kinds import kind_of

CELL_SECONDS = 900
_PATIENCE_SECONDS = 180  # for a kernel to start, and for a finished cell's output to arrive
# Matplotlib reads a matplotlibrc in the working folder as it is imported, and logs its faults.
_QUIET_START = (
    "import logging, warnings; logging.getLogger('matplotlib').setLevel(logging.ERROR); "
    "warnings.filterwarnings('ignore', module='matplotlib', category=DeprecationWarning); "
    "del logging, warnings"
)

_WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_WARNING = re.compile(r"^.*:\d+: \w*Warning: (.*)\n  .*", re.MULTILINE)


class NotebookError(ValueError):
    """A notebook did not run to its end."""


class _OwnKernel(AsyncKernelManager):
    """The kernel of this very Python, whatever kernelspecs are installed."""

    def __init__(self, startup: str, **options: Any) -> None:
        # Finding the kernel imports its debugger, older versions of which print a warning.
        os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._startup = startup
        self._client: Any = None
        self.shutdown_wait_time = 1  # seconds, after which it is killed

    def client(self, **options: Any) -> Any:
        """Close the last notebook's client, which nbclient leaves open."""
        if self._client:
            self._client.stop_channels()
        self._client = super().client(**options)
        return self._client

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        """Start with no module from the working folder, and none of the user's IPython settings."""
        self._profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONSTARTUP"}
        environment |= {"PYTHONSAFEPATH": "1", "IPYTHONDIR": self._profile.name}
        # ipykernel drops the first folder on the path if it is the current one, even if asked for.
        folders = [self._profile.name, os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        options["extra_arguments"] = [
            "--log-level=ERROR",
            "--InteractiveShellApp.ignore_cwd=True",
            f"--InteractiveShellApp.exec_lines={_QUIET_START}; {self._startup}",
            "--HistoryManager.enabled=False",
            *options.get("extra_arguments", ()),
        ]
        # What a kernel prints by itself is tracebacks; we say in a sentence what went wrong.
        await super().start_kernel(**options, env=environment, stdout=DEVNULL, stderr=DEVNULL)

    async def shutdown_kernel(  # type: ignore[override]  # the blocking base class differs
        self, now: bool = False, restart: bool = False
    ) -> None:
        """End the kernel at once, since one in the middle of a cell may not stop when asked."""
        if self._client:
            self._client.stop_channels()
        is_running = await self.is_alive()
        if is_running:  # not SIGKILL, which would stop joblib from clearing its shared memory
            await self.signal_kernel(signal.SIGTERM)
        await super().shutdown_kernel(now=not is_running, restart=restart)
        self._profile.cleanup()


class _Client(PapermillNotebookClient):
    def handle_comm_msg(self, outs: list[Any], msg: dict[str, Any], cell_index: int) -> None:
        """Note that a widget was closed, as a finished progress bar is."""
        super().handle_comm_msg(outs, msg, cell_index)
        if msg["msg_type"] == "comm_close":
            self.widget_state.get(msg["content"]["comm_id"], {})[stills.CLOSED] = True


class _Engine(Engine):
    """Papermill's usual client, with our limits and our stand-in for `Output` widgets."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        client = _Client(
            nb_man,
            km=options["km"],
            stdout_file=options["stdout_file"],
            log=logging.getLogger("papermill"),
            timeout=options["execution_timeout"],
            startup_timeout=_PATIENCE_SECONDS,
            iopub_timeout=_PATIENCE_SECONDS,
        )
        client.widget_registry["@jupyter-widgets/output"] = {"OutputModel": stills.Recorder}
        client.on_cell_start = lambda cell, cell_index: pulse.now.update(
            doing=f"at cell {cell_index + 1} of {len(nb_man.nb.cells)}"
        )
        try:
            client.execute()
        finally:
            pulse.now.update(doing="working")


papermill_engines.register("ordalt", _Engine)


class SharedKernel:
    """One kernel for several notebooks in turn. It starts when needed, also after `close`.

    One that is for a single `notebook` gets ready as it starts, and watches for a report's results.
    """

    def __init__(self, notebook: str | None = None) -> None:
        # The first loop is kept for good, and zmq warns of the kind that Windows makes by default.
        ensure_event_loop(prefer_selector_loop=True)
        self.notebook = notebook
        kind = catalog.kind(notebook) if notebook else None
        watch = f"__import__('ordalt.reporting.results').reporting.results.watch({kind!r})"
        self._startup = watch if kind in catalog.REPORTS else ""
        self.manager = _OwnKernel(self._startup, kernel_name="python3")

    def start(self) -> None:
        """Start now, so that the kernel imports what a report needs while we do the same."""
        run_sync(self.manager.start_kernel)()

    def close(self) -> None:
        """Stop the kernel."""
        if self.manager.has_kernel:
            run_sync(self.manager.shutdown_kernel)()
        self.manager = _OwnKernel(self._startup, kernel_name="python3")


def execute(
    name: str,
    parameters: Mapping[str, Any],
    *,
    cwd: Path | None = None,
    progress: bool = True,
    kernel: SharedKernel | None = None,
    with_results: bool = False,
) -> Any:
    """The executed notebook, with each widget replaced by its still."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # we report failures ourselves
    tells_its_steps = kind_of(name).tells_its_steps
    source, path, name = catalog.load(name), name, Path(name).stem
    source.cells = [
        cell for cell in source.cells if not catalog.tagged(cell, "injected-parameters")
    ]
    is_reused = kernel and not kernel.notebook
    if is_reused:
        source.cells.append(nbformat.v4.new_code_cell("%reset -f"))  # for the next notebook
    if progress and not is_watched():
        print(f"Running {name}", file=sys.stderr, flush=True)
    running = kernel or SharedKernel(path if with_results else None)
    try:
        notebook = papermill.execute_notebook(
            source,
            None,
            parameters=dict(parameters),
            kernel_name="python3",
            language="python",
            km=running.manager,
            engine_name="ordalt",
            execution_timeout=None if tells_its_steps else CELL_SECONDS,
            progress_bar={"desc": name, "leave": False} if progress and is_watched() else False,
            stdout_file=sys.stderr if tells_its_steps and progress else None,
            cwd=cwd,
        )
    except papermill.PapermillExecutionError as error:
        place = _place_of(error, path, bool(parameters)) if path.endswith(".ipynb") else ""
        if error.ename in ("ValueError", "TooLargeError") and error.evalue and not place:
            raise NotebookError(error.evalue) from None
        cause = f"{error.ename}: {error.evalue}" if error.evalue else error.ename
        raise NotebookError(f"{name} failed{place}: {cause}{_remedy(error.ename, path)}") from None
    except CellTimeoutError as error:
        raise NotebookError(
            f"The output of {name} did not arrive from its kernel; try again when the machine is "
            "less busy."
            if "IOPub" in str(error)
            else f"A cell of {name} ran for over {CELL_SECONDS // 60} minutes; ask for less."
        ) from None
    except DeadKernelError:
        raise NotebookError(f"The kernel running {name} died; it may have lacked memory.") from None
    except RuntimeError as error:
        raise NotebookError(
            f"The kernel for {name} did not start ({error}). Run `python -m ipykernel --version` "
            "in this environment to see why."
        ) from None
    finally:
        if not kernel:  # nbclient would not stop one that was interrupted as it started
            running.close()
    if is_reused:
        notebook.cells.pop()
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    if not all(cell.execution_count or catalog.tagged(cell, "skip-execution") for cell in code):
        raise NotebookError(f"{name} was interrupted; no report was written.")
    return tidied(notebook)


def _remedy(error: str, path: str) -> str:
    """For what works in JupyterLab, whose kernel starts in the notebook's folder."""
    folder = Path(path).resolve().parent
    if error == "ModuleNotFoundError":
        return f". Install it or, if it is your own, put its folder on PYTHONPATH, such as {folder}"
    if error == "FileNotFoundError" and path.endswith(".ipynb") and folder != Path.cwd():
        return f". Paths start from the current folder, {Path.cwd()}; try running from {folder}"
    return ""


def _place_of(error: Any, path: str, injected: bool) -> str:
    """The cell that failed, counting every cell of the user's file from 1, and its line."""
    cells = enumerate(catalog.load(path).cells, start=1)
    kept = {n: cell for n, cell in cells if not catalog.tagged(cell, "injected-parameters")}
    numbers = list(kept)
    if injected:  # papermill put a cell of its own after the parameters
        after = next((n for n in kept if catalog.tagged(kept[n], "parameters")), 0)
        numbers = sorted([*numbers, after])
    if error.cell_index >= len(numbers):
        return ""
    place = f" in cell {numbers[error.cell_index]}"
    traceback = _COLOUR.sub("", "\n".join(error.traceback))
    if not (found := re.search(rf"In ?\[{error.exec_count}\], line (\d+)", traceback)):
        return place
    lines = error.source.split("\n")
    # IPython does not count the blank lines with which a cell begins.
    line = int(found[1]) + next(n for n, text in enumerate(lines) if text.strip())
    return f"{place}, line {line} (`{''.join(lines[line - 1 : line]).strip()}`)"


def tidied(notebook: Any) -> Any:
    """Drop timings, paths and widget state, which differ from run to run and break GitHub."""
    kind = notebook.metadata.get("ordalt", {}).get("kind")
    models = notebook.metadata.get("widgets", {}).get(_WIDGET_STATE, {}).get("state", {})
    notebook.metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
    }
    if kind:
        notebook.metadata["ordalt"] = {"kind": kind}
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if catalog.tagged(cell, "plumbing"):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type == "code":
            cell.outputs = [part for each in cell.outputs for part in stills.still(each, models)]
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = _WARNING.sub(r"Warning: \1", output.text)
    return notebook
