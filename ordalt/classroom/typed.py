"""What a student's typed answer means. Arithmetic is worked out here, and no code is run."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ordalt.common.texts import spelling_of

LONGEST_ANSWER = 200
WORDS = {"yes": "yes", "y": "yes", "true": "yes", "no": "no", "n": "no", "false": "no"}
# An answer ends at a comment, at a semicolon outside quotation marks, or at the next answer.
_TYPED = r"""(?:"[^"#\n]*"|'[^'#\n]*'|(?!, *answer_)[^#;\n])*"""
ANSWER = re.compile(rf"(?m)(?:^|[;,])[ \t]*answer_(\d+[a-z])[ \t]*=({_TYPED})(?:; *$)?")
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# What spreadsheets make of 1/3.
DATE = re.compile(rf"(?i)\d{{4}}-\d\d-\d\d.*|(\d\d?[/.]){{2}}20\d\d|[-.\d ]*{MONTH}[-.\d ]*")

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([,.' ]\d{3})+(?![\d/])")
_SYMBOLS = str.maketrans({"×": "*", "·": "*", "÷": "/", "⁄": "/", "^": "**", "≈": "=", "$": ""})
_AS_PYTHON = (
    (r" ?per ?cent\b", "%"),
    (r"( (?!or\b)[^\W\d]{2,})*\.?$", ""),  # a unit
    (r"(?<![\d.,])(\d+) +(\d+ ?/ ?\d+)", r"(\1+\2)"),
    (r"(?<=\d),(?=\d)", "."),
    (r"([\d.]+) ?%", r"(\1/100)"),
)
_OPERATIONS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,  # which overflows at once, where whole numbers would fill the memory
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def readings(typed: str) -> list[Fraction | str]:
    """Yes, no or a number, from after any "="; 8,100 gives both 8.1 and 8100. Or nothing."""
    if len(typed) > LONGEST_ANSWER or DATE.fullmatch(typed):
        return []
    spelt = re.sub("[¼-¾⅐-⅞]", lambda part: f" {unicodedata.normalize('NFKC', part[0])}", typed)
    last = re.split("(?<![<>!])=", spelling_of(spelt).translate(_SYMBOLS))[-1].strip()
    if (word := re.split("[,.;:!]", last)[0]) in WORDS:
        return [WORDS[word]]
    values: list[Fraction | str] = []
    for text in dict.fromkeys([last, _THOUSANDS.sub(lambda n: re.sub(r"\D", "", n[0]), last)]):
        for pattern, replacement in _AS_PYTHON:
            text = re.sub(pattern, replacement, text)
        if re.fullmatch(r"[-+*/()\d.e ]+", text):
            with suppress(SyntaxError, ValueError, KeyError, ArithmeticError):
                tree = ast.parse(re.sub(r"(?<![\d.])0+(?=\d)", "", text), mode="eval")
                values.append(Fraction(f"{_value(tree.body):.12g}"))
    return values


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=float() | int() as number):
            return float(number)
        case ast.UnaryOp():
            return _OPERATIONS[type(node.op)](_value(node.operand))
        case ast.BinOp():
            return _OPERATIONS[type(node.op)](_value(node.left), _value(node.right))
    raise ValueError("This is not plain arithmetic.")


def typed_answers(texts: Iterable[str]) -> dict[str, str]:
    """By its label, the last answer in these cells that is not blank."""
    answers: dict[str, str] = {}
    for label, typed in ANSWER.findall(re.sub("#.*", "", "\n".join(texts))):
        answers[label] = typed.strip().strip("\"'“”‘’ ") or answers.get(label, "")
    return answers


def show_answers(variables: Mapping[str, Any]) -> None:
    """Print how `ordalt mark` will read each answer in a hand-out, but not whether it is right.

    Parameters
    ----------
    variables : dict
        The notebook's `globals()`, in which `In` lists the cells that have been run.

    Returns
    -------
    None

    Examples
    --------
    >>> from ordalt.classroom import show_answers
    >>> show_answers({"In": ['answer_1a = "3 1/8"', "answer_1b = p"], "answer_1b": 0.6})
    1a: 3 1/8 is read as 3.125
    1b: p has the value 0.6
    """
    for label, typed in sorted(typed_answers(variables.get("In", [])).items()):
        held = variables.get(f"answer_{label}"), variables.get(typed)
        values = [str(each) for each in held if readings(str(each))]
        if not typed:
            print(f"{label}: no answer yet")
        elif values and values[0] != typed and (typed in variables or not readings(typed)):
            print(f"{label}: {typed} has the value {values[0]}")  # marking reads this line back
        elif found := readings(typed)[: 2 if "," in typed else 1]:
            shown = [each if isinstance(each, str) else f"{float(each):.10g}" for each in found]
            print(f"{label}: {typed} is read as {' or '.join(shown)}")
        else:
            print(f"{label}: {typed} CANNOT BE READ. Give one number, or yes or no.")
