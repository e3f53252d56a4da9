"""Compare a fresh run with the outputs and figures that are committed."""

import base64
import io

import numpy as np
from PIL import Image

from ordalt.reporting import catalog
from tests.support import output_text

STALE = "The committed outputs are stale; run `make refresh`."


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def looks_different(first, second):
    """Compares blocks of pixels, so that another build's anti-aliasing does not count."""
    images = [Image.open(io.BytesIO(png)).convert("RGB") for png in (first, second)]
    blocks = [np.asarray(image.reduce(24), dtype=float) for image in images]
    return images[0].size != images[1].size or np.abs(blocks[0] - blocks[1]).max() > 25


def assert_current(name, fresh):
    committed = catalog.load(name)
    assert [o.text for o in outputs(fresh) if o.output_type == "stream"] == []
    assert output_text(fresh) == output_text(committed), STALE
    for new, old in zip(outputs(fresh), outputs(committed), strict=True):
        for kind in ("text/html", "text/markdown"):
            assert new.data.get(kind) == old.data.get(kind), STALE
        if "image/png" in new.data:
            pngs = (base64.b64decode(each.data["image/png"]) for each in (new, old))
            assert not looks_different(*pngs), f"{new.data['text/plain']} {STALE}"
