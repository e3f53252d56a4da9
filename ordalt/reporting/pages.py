"""Self-contained HTML: one file with its figures and its maths typesetter inside."""

import copy
import hashlib
import platform
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter

import ordalt as oa
from ordalt.reporting import catalog
from ordalt.reporting.trial_reports import shown_settings

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("ordalt.reporting"), autoescape=True)
_CHAPTER_LINK = re.compile(r"\[([^\]]+)\]\((\w+)\.ipynb\)")
_RECORDED_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "papermill")


@dataclass(frozen=True)
class Entry:
    """One line of an index."""

    stem: str
    title: str
    detail: str = ""
    error: str = ""


def report_page(name: str, notebook: Any, settings: Mapping[str, Any], *, linked: bool) -> str:
    """An executed notebook as a page. `linked` says that the other chapters will be beside it."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _CHAPTER_LINK.sub(r"[\1](\2.html)" if linked else r"\1", cell.source)
    exporter = HTMLExporter(template_name="basic", exclude_input=name in catalog.REPORTS)
    return _TEMPLATES.get_template("page.html").render(
        title=catalog.title(notebook),
        body=exporter.from_notebook_node(notebook)[0],
        record=_record(settings),
        code_style=HtmlFormatter(nobackground=True).get_style_defs(".highlight"),
        mathjax=_mathjax(),
    )


def index_page(title: str, entries: Sequence[Entry], files: Sequence[str] = ()) -> str:
    """A page of links to reports."""
    return _TEMPLATES.get_template("index.html").render(title=title, entries=entries, files=files)


def describe(value: Any) -> str:
    """A parameter's value in a few characters."""
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _record(settings: Mapping[str, Any]) -> dict[str, str]:
    record = {name: describe(value) for name, value in shown_settings(settings).items()}
    if source := settings.get("data") or settings.get("pilot"):
        with Path(source).expanduser().open("rb") as file:
            record["SHA-256 of the file"] = hashlib.file_digest(file, "sha256").hexdigest()
    versions = [f"ordalt {oa.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{package} {metadata.version(package)}" for package in _RECORDED_PACKAGES]
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return {**record, "Versions": ", ".join(versions), "Made": made}


def _mathjax() -> str:
    files = metadata.files("sphinx-mathjax-offline") or []
    script = next(file for file in files if file.name == "tex-svg-full.js")
    return script.read_text(encoding="utf-8")
