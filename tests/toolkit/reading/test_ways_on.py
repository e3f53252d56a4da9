"""Each awkward file reaches its right p-value with nothing but what the messages offer."""

import json
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import ordalt as oa
from ordalt.cli import cli

CASES = Path(__file__).parent / "cases"
ARM = {"arm": "arm", "treated": "new"}
FLAGS = {"treated": "--treated-arm", "control": "--control-arm", "covariates": "--covariate"}
# The file, its options, the ways on that a user would pick, and the p-value.
WALKS = [
    ("not_tested.csv", ARM | {"outcome": "result"}, [0, 2], 0.0017),
    ("codes_out_of_order.sav", ARM | {"outcome": "rating"}, [0], 0.00027),
    ("long_scale_code.csv", ARM | {"outcome": "barthel"}, [0], 0.0050),
    (
        "same_labels_other_codes.sav",
        {"treated_column": "form_b", "control_column": "form_a"},
        [1],
        0.887,
    ),
    ("weight_cases.sav", {"arm": "gruppe", "outcome": "befund", "treated": "1"}, [], 1e-12),
    ("visits.csv", ARM | {"outcome": "score"}, [0], 0.16),
    ("before_after.csv", {"treated_column": "after", "control_column": "before"}, [0], 0.0039),
    ("previews.csv", ARM | {"outcome": "score"}, [0], 0.69),
    ("age_code.csv", ARM | {"outcome": "score", "missing": "999", "covariates": "age"}, [], 0.24),
    (
        "label_or_code.sav",
        {"arm": "arm", "outcome": "score", "treated": "2", "control": "1"},
        [0],
        0.07,
    ),
    (
        "label_or_code.sav",
        {"arm": "arm", "outcome": "score", "treated": "2", "control": "1"},
        [1],
        0.0007,
    ),
]


def flags(options):
    return [w for k, v in options.items() for w in (FLAGS.get(k, f"--{k.replace('_', '-')}"), v)]


def lines_to_paste(message):
    return re.findall(r"^    (--.*)", message, re.MULTILINE)


def as_printed(value):
    """Equal to it in the digits that it has."""
    digits = len(f"{value:e}".split("e")[0].rstrip("0")) - 2
    return pytest.approx(value, abs=10.0 ** (int(f"{value:e}".split("e")[1]) - digits) / 2)


@pytest.mark.filterwarnings("ignore:Left out for")
@pytest.mark.parametrize(("name", "options", "picks", "pvalue"), WALKS, ids=[w[0] for w in WALKS])
def test_in_python_and_on_the_command_line(ways_on, name, options, picks, pvalue):
    path, pasted, chosen = str(CASES / name), [], {}
    if picks:
        message, ways = ways_on(oa.read_trial, path, **options)
        for command in (["analyze", path], ["plan", "--pilot", path]):
            stopped = CliRunner().invoke(cli, [*command, *flags(options), "--json"])
            assert stopped.exit_code == 1 and message in stopped.stderr
        pasted = [word for pick in picks for word in shlex.split(lines_to_paste(message)[pick])]
        chosen = {key: value for pick in picks for key, value in ways[pick].items()}
    analysis = oa.analyze(oa.read_trial(path, **options | chosen))
    assert (analysis.adjusted or analysis.test).pvalue == as_printed(pvalue)
    assert analysis.trial.reading.warnings == ()
    kept = flags({key: value for key, value in options.items() if key not in chosen})
    result = CliRunner().invoke(cli, ["analyze", path, *kept, *pasted, "--json"])
    assert json.loads(result.stdout)["pvalue"] == as_printed(pvalue)


def test_refusals_belong_to_the_arm_whose_question_was_shown():
    columns = {"treated_column": "frame", "control_column": "plain"}
    with pytest.warns(UserWarning, match="25 in 'frame' and 2 in 'plain'"):
        trial = oa.read_trial(CASES / "refusals_by_column.sav", levels=[1, 2, 3], **columns)
    assert (trial.treated.tolist(), trial.control.tolist()) == ([10, 15, 30], [26, 26, 26])


AWKWARD = ["Yes, a lot", "$5 or more", 'Said "no"', "≥50%", "Good!", "a\\b", "`id`", "Don't", "[x]"]
AWKWARD += ["1,5 cm", "<b> & c|d", "-1", "*", "“Très” bien", "a=b; c", "(2) ^ #~"]


@given(st.permutations(AWKWARD))
def test_any_labels_can_be_pasted(labels):
    frame = pd.DataFrame({"arm": ["new", "old"] * 6, "score": labels[:3] * 4})
    with pytest.raises(ValueError) as error:
        oa.read_trial(frame, **ARM, outcome="score")
    line = lines_to_paste(str(error.value))[0]
    # Within one pair of double quotes, sh, cmd and PowerShell all leave the rest alone.
    assert re.fullmatch(r'--levels ("[^"“”$`\\!%]+"|[\w,=-]+)', line)
    trial = oa.read_trial(frame, **ARM, outcome="score", levels=shlex.split(line)[1].split(","))
    assert sorted(trial.labels) == sorted(labels[:3])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_real_shell_passes_them_on(tmp_path):
    path = tmp_path / "trial.csv"
    pd.DataFrame({"arm": ["new"] * 32 + ["old"] * 32, "score": AWKWARD * 4}).to_csv(path)
    command = ["analyze", str(path), *flags(ARM), "--outcome", "score", "--json"]
    line = lines_to_paste(CliRunner().invoke(cli, command).stderr)[0]
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], encoding="utf-8")
    result = CliRunner().invoke(cli, [*command, *words.splitlines()])
    assert sorted(json.loads(result.stdout)["levels"]) == sorted(AWKWARD)


def weighted(path, weights, remark):
    """An SPSS file with Weight Cases on. Its variables are counted here record by record."""
    rows = {"remark": remark, "arm": list("aabb"), "y": [1, 2, 1, 2], "w": weights, "z": 7}
    pyreadstat.write_sav(pd.DataFrame(rows), str(path))
    content = bytearray(path.read_bytes())
    slot = (content.index(b"W       ") - 24 - 176) // 32 + 1
    content[76:80] = slot.to_bytes(4, "little")
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("length", [1, 9, 250, 255, 256, 504, 505, 1000])
def test_spss_weights_are_counts_whatever_text_comes_before(tmp_path, length):
    path = weighted(tmp_path / "a.sav", [3, 9, 7, 0], "x" * length)
    trial = oa.read_trial(path, arm="arm", outcome="y", treated="a")
    assert (trial.treated.tolist(), trial.control.tolist()) == ([3, 9], [7, 0])


def test_weights_that_are_no_counts(tmp_path, ways_on):
    path, options = (
        weighted(tmp_path / "a.sav", [1, 0.5, 2, 1], "x"),
        {"arm": "arm", "treated": "a"},
    )
    message, (way,) = ways_on(oa.read_trial, path, outcome="y", **options)
    assert "weights its cases by 'w'" in message
    assert oa.read_trial(path, outcome="y", **options, **way).n == 4


def test_the_weight_of_a_portable_file(tmp_path):
    path = tmp_path / "a.por"
    frame = pd.DataFrame({"ARM": list("aabb"), "Y": [1, 2, 1, 2], "W": [3, 9, 7, 5]})
    pyreadstat.write_por(frame, str(path))
    text = re.sub(rb"(43/5\w+/)", rb"\g<1>61/W", path.read_bytes().replace(b"\r\n", b""), count=1)
    path.write_bytes(
        b"".join(text[i : i + 80].ljust(80, b"Z") + b"\r\n" for i in range(0, len(text), 80))
    )
    with warnings.catch_warnings(action="error"):
        assert oa.read_trial(path, arm="arm", outcome="y", treated="a").n == 24
