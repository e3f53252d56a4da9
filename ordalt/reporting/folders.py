"""Put files in a user's folder all together or not at all, and never on top of their work."""

import hashlib
import html
import json
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ordalt.reporting import catalog

Files = dict[str, bytes]

_OUR_PAGE = b"content=\"default-src 'none'; img-src data:"
# The first release left no stamp, so its reports are known by digests of their cells' sources.
_FIRST_RELEASE = (
    "1d75f6344326d5ec",
    "49c7727dbe238f8a",
    "aac338241538ec85",
    "d16d5a54006695af",
    "0dd86e05153aa15a",
    "b267dc8384ab665e",
    "5edce4f2a08dfd35",
)


def publish(out: Path, files: Files) -> None:
    """Write every file under a temporary name, swap them in, and undo that if any swap fails."""
    stem = f".ordalt-{os.getpid()}"
    plan = [
        (out / name, out / f"{stem}-{i}.new", out / f"{stem}-{i}.old")
        for i, name in enumerate(files)
    ]
    swapped, final = [], out
    try:
        for (final, new, old), content in zip(plan, files.values(), strict=True):
            new.write_bytes(content)
            if final.exists():
                shutil.copy2(final, old)
        for final, new, old in plan:
            new.replace(final)
            swapped.append((final, old))
        swapped.clear()
    except OSError as error:
        raise ValueError(
            f"Cannot write {final}: {error.strerror or error}. Close it if it is open, or free "
            "some of the disk, and try again; no file was changed."
        ) from None
    finally:
        for final, old in swapped:
            old.replace(final) if old.exists() else final.unlink()
        for _, new, old in plan:
            new.unlink(missing_ok=True)
            old.unlink(missing_ok=True)


def prepare(out: Path, stems: Iterable[str], *, index: bool = False) -> None:
    """Fail now, not after the long part, if the folder is the wrong place to write."""
    ours = {
        catalog.notebook_path(name).parent.resolve() for name in ("plan_trial", "04_simulation")
    }
    if out.resolve() in ours:
        raise ValueError(f"{out} holds ordalt's own notebooks; choose another folder for --out.")
    out.mkdir(parents=True, exist_ok=True)
    theirs = [path for stem in stems if _holds_work(path := out / f"{stem}.ipynb")]
    page = out / "index.html"
    if index and page.exists() and _OUR_PAGE not in page.read_bytes():
        theirs.append(page)
    if theirs:
        raise ValueError(
            f"{theirs[0]} is not as a report left it, so it may have work in it. Move it away, or "
            "choose another folder for --out."
        )
    with tempfile.TemporaryFile(dir=out):
        pass


def stamped(text: str) -> bytes:
    """A notebook's JSON with a digest of itself, by which we later know that nobody changed it."""
    notebook = json.loads(text)
    notebook["metadata"]["ordalt"] = {"sha256": _digest(notebook)}
    return f"{json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)}\n".encode()


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _holds_work(path: Path) -> bool:
    if not path.exists():
        return False
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        notebook = json.loads(path.read_bytes())
        if stamp := notebook["metadata"].pop("ordalt", None):
            return stamp["sha256"] != _digest(notebook)
        return not _is_first_release_report(path, notebook)
    return True


def _is_first_release_report(path: Path, notebook: Any) -> bool:
    """Whether the cells are that release's, and the page beside them records the same run."""
    cells = [cell for cell in notebook["cells"] if not catalog.tagged(cell, "injected-parameters")]
    page = path.with_suffix(".html").read_bytes()
    if _digest(["".join(cell["source"]) for cell in cells])[:16] not in _FIRST_RELEASE:
        return False
    text = html.unescape(page.decode())
    outputs = [each.get("data", {}) for cell in cells for each in cell.get("outputs", [])]
    pictures = ["".join(data["image/png"]).strip() for data in outputs if "image/png" in data]
    given = catalog.defaults(str(path), "injected-parameters")
    rows = [f"<th>{name}</th><td>{value}</td>" for name, value in recorded(given).items()]
    return _OUR_PAGE in page and all(part in text for part in (*pictures, *rows))


def without_paths(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings with files by name alone, since a path can tell who or what a study is."""
    files = ("data", "pilot", "figure_dir")
    return {
        name: Path(value).name or value if name in files and isinstance(value, str) else value
        for name, value in settings.items()
    }


def recorded(settings: dict[str, Any]) -> dict[str, str]:
    """The settings that are set, as a page records them."""
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in without_paths(settings).items()
        if value is not None and value is not catalog.COMPUTED
    }
