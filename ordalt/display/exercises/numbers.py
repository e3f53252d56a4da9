"""What a student's typed answer means. Arithmetic is worked out here, and no code is run."""

import ast
import math
import re
import unicodedata
from contextlib import suppress
from fractions import Fraction

from simpleeval import DEFAULT_OPERATORS, InvalidExpression, SimpleEval

from ordalt.common.texts import spelling_of

LONGEST_ANSWER = 200
WORDS = {"yes": "yes", "y": "yes", "true": "yes", "no": "no", "n": "no", "false": "no"}
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# What spreadsheets make of 1/3.
DATE = re.compile(rf"(?i)\d{{4}}-\d\d-\d\d.*|(\d\d?[/.]){{2}}20\d\d|[-.\d ]*{MONTH}[-.\d ]*")

_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([,.' ]\d{3})+(?![\d/])")
_SYMBOLS = str.maketrans({"×": "*", "⋅": "*", "÷": "/", "⁄": "/", "^": "**", "≈": "=", "$": ""})
# These change the number before them, so they may not be dropped as a unit is.
_NOT_UNITS = (
    "or|dozen|hundred|thousand|[a-z]+illion|mio|mn|bn|lakh|crore|mille|squared|cubed|pi|negative|"
    "half|halve|third|quarter|(?:four|fif|six|seven|eigh|nin|ten|hundred|thousand)th"
)
_AS_PYTHON = (
    (r"(?<![\d.,])0·(?=\d)", "0."),
    (r"·|(?<=[\d)]) ?x ?(?=[\d(])", "*"),
    (r" ?per ?cent\b", "%"),
    (rf"( (?!(?:{_NOT_UNITS})s?\b)[^\W\d]{{2,}})*\.?$", ""),  # a unit
    (r"(?<![\d.,])(\d+) +(\d+ ?/ ?\d+)", r"(\1+\2)"),
    (r"(?<=\d),(?=\d)", "."),
    (r"([\d.]+) ?%", r"(\1/100)"),
    (r"(?<![\d.])0+(?=\d)", ""),
)
# math.pow overflows at once, where whole numbers would fill the memory.
_ARITHMETIC = SimpleEval(DEFAULT_OPERATORS | {ast.Pow: math.pow})


def readings(typed: str) -> list[Fraction | str]:
    """Any yes or no, and the number after any "=". Both 8,100 and 2·5 have two readings."""
    if len(typed) > LONGEST_ANSWER or DATE.fullmatch(typed):
        return []
    spelt = re.sub("[¼-¾⅐-⅞]", lambda part: f" {unicodedata.normalize('NFKC', part[0])}", typed)
    spelt = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda part: f"^{unicodedata.normalize('NFKC', part[0])}", spelt)
    sides = re.split("(?<![<>!])=", spelling_of(spelt).translate(_SYMBOLS))
    last = sides[-1].strip()
    words = [re.split("[,.;:!]| (?:since|because) ", each)[0] for each in (sides[0], last)]
    word = next(filter(None, map(WORDS.get, words)), None)
    values: list[Fraction | str] = [word] if word else []
    whole = _THOUSANDS.sub(lambda number: re.sub(r"\D", "", number[0]), last)
    for text in dict.fromkeys([re.sub(r"(?<=\d)·(?=\d)", ".", last), last, whole]):
        for pattern, replacement in _AS_PYTHON:
            text = re.sub(pattern, replacement, text)
        if re.fullmatch(r"[-+*/()\d.e ]+", text) and "//" not in text:
            with suppress(SyntaxError, InvalidExpression, ValueError, TypeError, ArithmeticError):
                values.append(Fraction(f"{_ARITHMETIC.eval(text):.12g}"))
    return list(dict.fromkeys(values))
