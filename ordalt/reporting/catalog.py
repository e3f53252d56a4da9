"""The seven notebooks that ship with the package."""

import ast
import json
from pathlib import Path
from typing import Any

from ordalt.reading.cells import suggestion

CHAPTERS = (
    "01_introduction",
    "02_randomization_tests",
    "03_alternatives",
    "04_simulation",
    "05_discussion",
)
REPORTS = ("analyze_trial", "plan_trial")


def notebook_name(name: str) -> str:
    """The catalogue name for what the user typed, with or without its folder and suffix."""
    stem = Path(name).name.removesuffix(".ipynb")
    known = (*CHAPTERS, *REPORTS)
    if stem not in known:
        raise ValueError(
            f"There is no notebook {name!r}.{suggestion(stem, known)} "
            f"The notebooks are {', '.join(known)}."
        )
    return stem


def notebook_path(name: str) -> Path:
    """Where a notebook lives: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "notebooks"
    if not folder.is_dir():
        folder = package.parent / "notebooks"
    return folder / ("reports" if name in REPORTS else "") / f"{name}.ipynb"


def load(name: str) -> Any:
    """A fresh copy of a notebook."""
    import nbformat  # takes seconds, which --help, --json and error messages need not wait

    return nbformat.read(notebook_path(name), as_version=4)


def tagged(cell: Any, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell["metadata"].get("tags", [])


def title(notebook: Any) -> str:
    """A notebook's first heading."""
    return notebook.cells[0].source.splitlines()[0].lstrip("# ")


def defaults(name: str) -> dict[str, Any]:
    """The values in a notebook's parameters cell."""
    cells = json.loads(notebook_path(name).read_bytes())["cells"]
    cell = next(cell for cell in cells if tagged(cell, "parameters"))
    lines: list[Any] = ast.parse("".join(cell["source"])).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
