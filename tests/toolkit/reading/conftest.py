import re

import pandas as pd
import pytest

import ordalt as oa


@pytest.fixture
def patients():
    """Treated 2, 4, 6 against control 6, 4, 2."""
    scores = [1] * 2 + [2] * 4 + [3] * 6 + [1] * 6 + [2] * 4 + [3] * 2
    return pd.DataFrame({"arm": ["new"] * 12 + ["old"] * 12, "score": scores})


@pytest.fixture
def load(tmp_path):
    """Read a DataFrame, a path, or a file's content."""

    def load_source(source, name="trial.csv", **options):
        if isinstance(source, str | bytes):
            (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / name
        defaults = {"arm": "arm", "outcome": "score", "treated": "new"}
        return oa.read_trial(source, **{**defaults, **options})

    return load_source


@pytest.fixture
def ways_on():
    """The error that a call ends in, and the Python options of each way on that it offers."""

    def offered(call, *arguments, **options):
        with pytest.raises(ValueError, match="In Python: ") as caught:
            call(*arguments, **options)
        message = str(caught.value)
        return message, [eval(f"dict({each})") for each in re.findall("In Python: (.*)", message)]

    return offered


@pytest.fixture
def usual():
    return oa.Trial([2, 4, 6], [6, 4, 2], labels=["1", "2", "3"])
