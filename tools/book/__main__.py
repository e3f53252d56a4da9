"""Build the book from the notebooks, the docs and the docstrings: python -m tools.book FOLDER"""

import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from ordalt.reporting import catalog
from tools.book.chapters import as_chapter
from tools.book.reference import reference_page

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def gather(source: Path) -> None:
    """Lay the pages out as the repository does, so that their links hold."""
    for folder in ("docs", "figures"):
        shutil.copytree(ROOT / folder, source / folder)
    shutil.copytree(HERE / "static", source / "static")
    for file in (HERE / "conf.py", HERE / "index.md", ROOT / "README.md"):
        shutil.copy(file, source)
    (source / "reference.rst").write_text(reference_page(), encoding="utf-8")
    (source / "notebooks").mkdir()
    for name in catalog.CHAPTERS:
        notebook = as_chapter(name, source / "static" / "frames")
        for cell in notebook.cells:
            if catalog.tagged(cell, "notation"):
                with (source / "docs" / "glossary.md").open("a", encoding="utf-8") as glossary:
                    glossary.write(f"\n{cell.source}\n")
        nbformat.write(notebook, source / "notebooks" / f"{name}.ipynb")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        gather(Path(scratch, "source"))
        options = ["--fail-on-warning", "--quiet", "--doctree-dir", f"{scratch}/doctrees"]
        # myst-nb writes beside the output, so the site is built here and copied when it is whole.
        if failed := build_main([*options, f"{scratch}/source", f"{scratch}/site"]):
            sys.exit(failed)
        shutil.copytree(f"{scratch}/site", sys.argv[1], dirs_exist_ok=True)
    print(f"Wrote {Path(sys.argv[1], 'index.html')}")
