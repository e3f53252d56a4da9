"""The notebooks that ship with the package, and users' own copies of them.

A notebook goes by its name if it is ours, and by its path, ending in .ipynb, if it is a user's.
"""

import ast
import json
import os
import re
from collections.abc import Collection
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import Any

from ordalt.common.texts import suggestion

# Each notebook's `Kind`, which is imported only when it is needed.
KINDS = {
    "01_introduction": "ordalt.reporting.kinds.chapters:Chapter",
    "02_randomization_tests": "ordalt.reporting.kinds.chapters:RandomizationTests",
    "03_alternatives": "ordalt.reporting.kinds.chapters:Alternatives",
    "04_simulation": "ordalt.reporting.kinds.chapters:Simulation",
    "05_discussion": "ordalt.reporting.kinds.chapters:Discussion",
    "power_study": "ordalt.reporting.kinds.power_study:PowerStudy",
    "analyze_trial": "ordalt.toolkit.reports.analysis:AnalyzeTrial",
    "plan_trial": "ordalt.toolkit.reports.plan:PlanTrial",
    "problem_set": "ordalt.classroom.kind:ProblemSet",
}
CHAPTERS = tuple(name for name in KINDS if name[0].isdigit())
REPORTS = tuple(name for name in KINDS if name not in CHAPTERS)
COMPUTED = object()  # stands for a default that only running the notebook would reveal

# A problem set that has lost its metadata must never be published, seed and all, as a plain page.
_SETS_PROBLEMS = re.compile(rb"_settings\(\W+problem_set")
_MAX_BYTES = 100 * 10**6


def notebook_name(typed: str) -> str:
    """What the user means: their own file if they gave a path to one, or else one of ours."""
    if typed in KINDS:
        return typed
    stem = typed.removesuffix(".ipynb")
    path = Path(os.path.expanduser(f"{stem}.ipynb"))
    if path.is_file():
        ours = [name for name in KINDS if path.resolve() == notebook_path(name).resolve()]
        return ours[0] if ours else str(path)
    if stem in KINDS:
        return stem
    raise ValueError(
        f"There is no notebook {typed!r}.{suggestion(path.stem, KINDS)} Give the path of your "
        f"own .ipynb file, or one of {', '.join(KINDS)}."
    )


def notebook_path(name: str) -> Path:
    """Where a notebook lives; ours are inside an installed package, or beside it in a checkout."""
    if name not in KINDS:
        return Path(name)
    package = Path(__file__).parents[1]
    folder = package / "notebooks"
    if not folder.is_dir():
        folder = package.parent / "notebooks"
    return folder / ("reports" if name in REPORTS else "") / f"{name}.ipynb"


def kind(name: str) -> str | None:
    """Which of ours a notebook is, or was copied from."""
    if name in KINDS:
        return name
    if (stated := str(_parsed(name)[1])) in KINDS:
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


def code_of(name: str) -> set[str]:
    """The sources of a notebook's own code cells."""
    cells = _parsed(name)[0]
    return {code for code, tags in cells if "injected-parameters" not in tags}


def overruling(name: str, given: Collection[str]) -> str | None:
    """The first line that would run with a default in place of a given value, or put one back.

    The values are set once, just after the first parameters cell.
    """
    cells = list(dropwhile(lambda cell: "parameters" not in cell[1], _parsed(name)[0]))
    unread = set(given)
    for place, (code, tags) in enumerate(cells):
        if "injected-parameters" in tags or not (unread or "parameters" in tags):
            continue
        for line in _statements(code):
            used, assigned = _names(line, ast.Load), _names(line, ast.Store)
            if place == 0:
                is_replaced = assigned and assigned <= set(given)
                overrules = used & set(given) and not (is_replaced or isinstance(line, ast.Assert))
            else:
                words = set(re.findall(r"\w+", ast.unparse(line))) - (assigned - used)
                unread -= unread if "globals" in words else words
                reset = set(given) - used if "parameters" in tags else unread
                overrules = isinstance(line, ast.Assign | ast.AnnAssign) and assigned & reset
            if overrules:
                return ast.unparse(line).splitlines()[0]
    return None


def _statements(code: str) -> list[Any]:
    """A cell's statements. Of one with magics, only the words are known, as if each were used."""
    try:
        return ast.parse(code).body
    except (SyntaxError, ValueError):
        return [ast.Name(word, ast.Load()) for word in re.findall(r"\w+", code)]


def _names(node: Any, use: type) -> set[str]:
    """The names that running a statement reads or sets, which a function's body does not."""
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, use) else set()
    is_function = isinstance(node, ast.FunctionDef | ast.Lambda)
    parts = [node.args] if is_function else ast.iter_child_nodes(node)
    return {name for part in parts for name in _names(part, use)}


def _assignments(name: str, tag: str = "parameters") -> dict[str, Any]:
    code = next((code for code, tags in _parsed(name)[0] if tag in tags), "")
    try:
        lines: list[Any] = ast.parse(code).body
    except (SyntaxError, UnicodeError):
        raise ValueError(f"The {tag} cell of {Path(name).name} must be plain Python.") from None
    return {
        target.id: line
        for line in lines
        for target in getattr(line, "targets", [getattr(line, "target", None)])
        if isinstance(target, ast.Name)
    }


def _parsed(name: str) -> tuple[list[tuple[str, list[str]]], Any]:
    """The source and tags of each code cell, and the kind that the metadata states."""
    path = notebook_path(name)
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError
        notebook = json.loads(path.read_bytes())
        code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        cells = [("".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in code]
        return cells, notebook.get("metadata", {}).get("ordalt", {}).get("kind")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            f"{path.name} is not a Jupyter notebook of under 100 MB; save it again from JupyterLab."
        ) from None
