"""What a student's typed answer means. Arithmetic is worked out here, and no code is run."""

import ast
import math
import operator
import re
import unicodedata
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ordalt.common.texts import spelling_of

LONGEST_ANSWER = 200
WORDS = {"yes": "yes", "y": "yes", "true": "yes", "no": "no", "n": "no", "false": "no"}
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
