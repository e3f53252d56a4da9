"""The notebooks that ship with the package, and users' own copies of them.

A notebook goes by its name if it is ours, and by its path, ending in .ipynb, if it is a user's.
"""

import ast
import json
import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from ordalt.common.texts import suggestion

CHAPTERS = (
    "01_introduction",
    "02_randomization_tests",
    "03_alternatives",
    "04_simulation",
    "05_discussion",
)
REPORTS = ("power_study", "analyze_trial", "plan_trial", "problem_set")
COMPUTED = object()  # stands for a default that only running the notebook would reveal

_KNOWN = (*CHAPTERS, *REPORTS)
# A problem set that has lost its metadata must never be published, seed and all, as a plain page.
_SETS_PROBLEMS = re.compile(rb"_settings\(\W+problem_set")
_MAX_BYTES = 100 * 10**6


def notebook_name(typed: str) -> str:
    """What the user means: their own file if they gave a path to one, or else one of ours."""
    if typed in _KNOWN:
        return typed
    stem = typed.removesuffix(".ipynb")
    path = Path(os.path.expanduser(f"{stem}.ipynb"))
    if path.is_file():
        ours = [name for name in _KNOWN if path.resolve() == notebook_path(name).resolve()]
        return ours[0] if ours else str(path)
    if stem in _KNOWN:
        return stem
    raise ValueError(
        f"There is no notebook {typed!r}.{suggestion(path.stem, _KNOWN)} Give the path of your "
        f"own .ipynb file, or one of {', '.join(_KNOWN)}."
    )


def notebook_path(name: str) -> Path:
    """Where a notebook lives; ours are inside an installed package, or beside it in a checkout."""
    if name not in _KNOWN:
        return Path(name)
    package = Path(__file__).parents[1]
    folder = package / "notebooks"
    if not folder.is_dir():
        folder = package.parent / "notebooks"
    return folder / ("reports" if name in REPORTS else "") / f"{name}.ipynb"


def kind(name: str) -> str | None:
    """Which of ours a notebook is, or was copied from."""
    if name in _KNOWN:
        return name
    if (stated := _parsed(name)[1]) in _KNOWN:
        return stated
    return "problem_set" if _SETS_PROBLEMS.search(notebook_path(name).read_bytes()) else None


def load(name: str) -> Any:
    """A fresh copy of a notebook."""
    import nbformat  # takes seconds, which --help, --json and error messages need not wait

    return nbformat.read(notebook_path(name), as_version=4)


def tagged(cell: Any, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell["metadata"].get("tags", [])


def title(notebook: Any) -> str:
    """A chapter's heading."""
    return notebook.cells[0].source.splitlines()[0].lstrip("# ")


def defaults(name: str, tag: str = "parameters") -> dict[str, Any]:
    """The values in a notebook's parameters cell, or in the cell that an earlier run injected."""
    values = {}
    for key, line in _assignments(name, tag).items():
        values[key] = COMPUTED
        with suppress(ValueError):
            values[key] = ast.literal_eval(line.value)
    return values


def samples(name: str) -> dict[str, Any]:
    """For each parameter, a value of the type that its default or annotation shows, or None."""
    found = defaults(name)
    for key, line in _assignments(name).items():
        if found[key] is COMPUTED:
            found[key] = _sample(line.value, found)
        if isinstance(line, ast.AnnAssign) and found[key] in (None, []):
            hint = set(re.findall(r"\w+", ast.unparse(line.annotation).lower()))
            item = "" if "str" in hint and not hint & {"int", "float"} else None
            found[key] = [item] if hint & {"list", "tuple"} else item
    return found


def _sample(node: Any, known: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(key):
            return known.get(key)
        case ast.JoinedStr() | ast.Call(ast.Name("str" | "Path")):
            return ""
        case ast.List() | ast.Tuple() | ast.ListComp() | ast.Call(ast.Name("list" | "range")):
            return []
        case ast.Call(ast.Attribute(owner, method)) if isinstance(_sample(owner, known), str):
            return [""] if method == "split" else ""
        case ast.BinOp(left, _, right):
            sides = [_sample(left, known), _sample(right, known)]
            number = 0 if all(isinstance(side, int | float) for side in sides) else None
            return next((side for side in sides if isinstance(side, str | list)), number)
    return None


def left_behind(name: str, given: Collection[str]) -> list[str]:
    """The parameters worked out from the defaults of those given, which are set only afterwards."""
    stale: list[str] = []
    for key, line in _assignments(name).items():
        used = {node.id for node in ast.walk(line.value or line) if isinstance(node, ast.Name)}
        if key not in given and used & {*given, *stale} and not isinstance(line.value, ast.Lambda):
            stale.append(key)
    return stale


def _assignments(name: str, tag: str = "parameters") -> dict[str, Any]:
    try:
        lines: list[Any] = ast.parse(_parsed(name, tag)[0]).body
    except (SyntaxError, UnicodeError):
        raise ValueError(f"The {tag} cell of {Path(name).name} must be plain Python.") from None
    return {
        target.id: line
        for line in lines
        for target in getattr(line, "targets", [getattr(line, "target", None)])
        if isinstance(target, ast.Name)
    }


def _parsed(name: str, tag: str = "parameters") -> tuple[str, Any]:
    """The source of the first cell with this tag, and the kind that the metadata states."""
    path = notebook_path(name)
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError
        notebook = json.loads(path.read_bytes())
        sources = ("".join(cell["source"]) for cell in notebook["cells"] if tagged(cell, tag))
        return next(sources, ""), notebook.get("metadata", {}).get("ordalt", {}).get("kind")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{path.name} is not a Jupyter notebook of under 100 MB; save it again from JupyterLab."
        ) from None
