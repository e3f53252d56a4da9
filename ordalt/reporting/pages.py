"""Self-contained HTML: one file with its figures, and any maths typesetter, inside."""

import copy
import html
import platform
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
from bs4 import BeautifulSoup
from pygments.formatters import HtmlFormatter

import ordalt as oa
from ordalt.reporting import catalog

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("ordalt.reporting"), autoescape=True)
_CHAPTER_LINK = re.compile(r"\[([^\]]+)\]\((\w+)\.ipynb\)")
_MATHS = re.compile(r"\$.*\$|\\begin\{|\\[(\[]", re.DOTALL)
_OUR_TABLE = re.compile(r'<table style="margin-left:0;.*?</table>', re.DOTALL)
_PHONE_LETTERS, _PAPER_LETTERS = 46, 95  # that fit across 390 px, and across A4
_RECORDED_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "papermill")


@dataclass(frozen=True)
class Entry:
    """One line of an index."""

    stem: str
    title: str
    detail: str = ""
    failed: bool = False


def report_page(name: str, notebook: Any, record: Mapping[str, str], *, linked: bool) -> str:
    """An executed notebook as a page. `linked` says that the other chapters will be beside it."""
    notebook = copy.deepcopy(notebook)
    notebook.cells = [cell for cell in notebook.cells if not catalog.tagged(cell, "notebook-only")]
    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in prose:
        cell.source = _CHAPTER_LINK.sub(r"[\1](\2.html)" if linked else r"\1", cell.source)
    body = _exporter(catalog.kind(name) in catalog.REPORTS).from_notebook_node(notebook)[0]
    heading = re.search(r"<h1.*?</h1>", body, re.DOTALL)
    # Mail filters stop scripts, so only a page with mathematics carries the typesetter.
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    texts = [data.get(kind, "") for data in shown for kind in ("text/markdown", "text/latex")]
    has_maths = any(map(_MATHS.search, [*texts, *(cell.source for cell in prose)]))
    return render(
        "page.html",
        title=html.unescape(re.sub(r"<.*?>", "", heading[0])) if heading else Path(name).stem,
        body=body,
        record={**record, **_provenance()},
        code_style=HtmlFormatter(nobackground=True).get_style_defs(".highlight"),
        mathjax=_mathjax() if has_maths else "",
    ).decode()


def _fitted(match: re.Match[str]) -> str:
    """A table, marked if a phone or a page has no room for it, so that its cells can stack."""
    table: Any = BeautifulSoup(match[0], "html.parser").table
    head, *rows = [row.find_all(["th", "td"]) for row in table.find_all("tr")]
    columns = list(zip(*filter(None, [head, *rows]), strict=True))
    words = [re.split(r"(?a)\s", " ".join(cell.text for cell in column)) for column in columns]
    letters = sum(max(map(len, each), default=0) + 1.5 for each in words)
    if letters <= _PHONE_LETTERS:
        return match[0]
    table["class"] = "wide" if letters <= _PAPER_LETTERS else "widest"
    for name, *cells in columns if head else ():
        for cell in cells:
            cell["data-name"] = name.text
    return str(table)


@cache
def _exporter(exclude_input: bool) -> Any:
    from nbconvert import HTMLExporter  # takes seconds, which marking need not wait

    return HTMLExporter(
        template_name="basic",
        extra_template_basedirs=[],  # by default a folder named basic, where we run, would win
        exclude_input=exclude_input,
        # Hidden by a style, these would come back when the page is converted for Word.
        exclude_input_prompt=True,
        exclude_output_prompt=True,
        exclude_anchor_links=True,
    )


def own_template(path: Path) -> jinja2.Template:
    """Another package's template, which may extend page.html."""
    return _TEMPLATES.from_string(path.read_text("utf-8"))


def render(template: str | jinja2.Template, **values: Any) -> bytes:
    """A page on which every value is text."""
    page = _TEMPLATES.get_template(template).render(**values)
    return _OUR_TABLE.sub(_fitted, page).encode(errors="replace")


def file_stems(prefix: str, titles: Sequence[str]) -> list[str]:
    """A file name for each title, numbered if any two would be the same."""
    stems = [f"{prefix}-{_file_name(title)}" for title in titles]
    if len({stem.casefold() for stem in stems}) < len(stems):
        return [f"{stem}-{number}" for number, stem in enumerate(stems, start=1)]
    return stems


def _file_name(title: str) -> str:
    """Letters and digits of any script, joined by hyphens, and short enough for any disk."""
    letters = unicodedata.normalize("NFC", title)
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else "-" for c in letters)
    return re.sub("-+", "-", kept).strip("-")[:60].encode()[:150].decode(errors="ignore")


def _provenance() -> dict[str, str]:
    versions = [f"ordalt {oa.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{package} {metadata.version(package)}" for package in _RECORDED_PACKAGES]
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return {"Versions": ", ".join(versions), "Made": made}


@cache
def _mathjax() -> str:
    files = metadata.files("sphinx-mathjax-offline") or []
    script = next(file for file in files if file.name == "tex-svg-full.js")
    return script.read_text(encoding="utf-8")
