"""Put the outcome's levels in order, from worst to best, or stop and show them.

The order comes from `levels`, an ordered categorical or plain numbers, and never from words.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ordalt.common.formats import shortened
from ordalt.common.lists import per_category
from ordalt.common.texts import key_of, number_of, quoted, suggestion, text_of
from ordalt.toolkit.reading.cells import MISSING, stray_codes
from ordalt.toolkit.reading.columns import rank_of
from ordalt.toolkit.reading.offers import stand_in, stop
from ordalt.toolkit.reading.tally import Tally

NUMBERS = "the numbers that code the outcome"

_NOISE = 1e-5  # more than single precision leaves in a score, and less than any scale's step
_MOST_WORDS = 25  # a column with more may hold patients' names or remarks, and is not shown
# This only ever stops the reader, or shapes what it offers: no list of words is complete.
_NO_ANSWER = re.compile(
    r"\b(do ?n['`´o]?t (know|recall|remember)|refus(ed|al)|does ?n['o]?t apply|prefer not"
    r"|(not |non-?|in|un)(applicable|available|assess\w+|evalua\w+)|no (answer|data|reply)"
    r"|not (known|answered|asked|ascertained|recorded|reported|stated)|lost to follow"
    r"|(can ?n?['o]?t|could not|unable to) (be )?(choose|say|tell|answer|assess|evaluat|determin)"
    r"|weiss nicht|keine angabe|ne sait pas|no sabe|no contesta|weet niet)"
    r"|^[\W\d]*((dk|n/?a|nap|iap)\b(?! \w)|missing|unknown|skipped|declined to|withdr[ae]w)"
)
# These may be the middle of a scale, but not its end.
_UNDECIDED = re.compile(
    r"[\W\d_]*(not sure|unsure|undecided|no opinion|(it )?depends|other|not done)( ?\(.*\))?"
)

Sizes = Mapping[str, Sequence[int]]  # the treated and control patients, by the outcome's key


def ordered_levels(tally: Tally, sizes: Sizes, arms: Sequence[str]) -> tuple[list[str], str, str]:
    """The scale from worst to best, the reason for that order, and its source in the file."""
    if tally.request.levels is not None:
        _refuse_unknown({key: tally.outcome.texts[key] for key in sizes}, tally.levels)
        return tally.levels, "as listed", ""
    orders = [tally.grid.sheet.orders.get(key_of(name)) for name in tally.request.outcomes]
    own_order = orders[0] if orders[0] == orders[-1] else None
    known = [*tally.outcome.labels.values(), *map(tally.outcome.texts.__getitem__, sizes)]
    by_key = {key_of(name): text_of(name) for name in own_order or known}
    names = [name for key, name in by_key.items() if key not in tally.absent]
    by_number = _sorted_by({name: key_of(name) for name in names})
    by_code = _by_code(tally, names)
    if own_order is not None:
        no_answers = _no_answers(names)
        if strays := [name for name in no_answers if key_of(name) in sizes]:
            raise _strays("looks like no answer", strays, names, tally)
        names = [name for name in names if name not in no_answers]
        reason, source = "the order of the categorical", "the categories of the column"
    elif not by_number or by_code not in ([], by_number):
        raise _in_words(tally, names, sizes, arms)
    else:
        tally.outcome.refuse_thousands(sizes)
        numbers = dict(sorted((float(key), key) for key in map(key_of, names)))
        names, reason, source = list(numbers.values()), "numerical", NUMBERS
        for low, high in pairwise(numbers):
            if high - low < _NOISE * min(1, max(numbers) - min(numbers)):
                raise ValueError(
                    f"The outcomes {numbers[low]} and {numbers[high]} seem to differ only by the "
                    "rounding in a calculation. Round the column, so that equal scores are tied."
                )
        if strays := [numbers[code] for code in stray_codes(numbers)]:
            raise _strays(
                "stands apart from the rest, like a code for no answer", strays, names, tally
            )
    if len(names) < 2:
        raise ValueError(
            f"The only outcome in the data is {quoted(names)}. List the levels from worst to best "
            "with levels (--levels)."
        )
    step, better = (-1, "lower") if tally.request.lower_is_better else (1, "higher")
    return per_category(names, "The outcome")[::step], f"{reason}, {better} is better", source


def _refuse_unknown(seen: Mapping[str, str], scale: list[str]) -> None:
    keys = [key_of(level) for level in scale]
    if repeated := [level for level, key in zip(scale, keys, strict=True) if keys.count(key) > 1]:
        raise ValueError(f"The levels {quoted(repeated)} read the same; each must be different.")
    if unknown := [text for key, text in seen.items() if key not in keys]:
        raise ValueError(
            f"The data hold the outcome {quoted(unknown)}, which is not among the levels "
            f"{quoted(scale)}.{suggestion(unknown[0], scale)} Correct the data or the levels "
            "(--levels), or list it under missing (--missing)."
        )


def refuse_lost_none(tally: Tally, scale: list[str], sizes: Sizes) -> None:
    """Stop if the level "None" may have been turned into a missing value on its way here."""
    is_unused = "none" in map(key_of, scale) and "none" not in sizes
    has_gaps = tally.groups.outcome.isin(MISSING).any() and not tally.outcome.labels
    if is_unused and has_gaps and "na" not in tally.request.missing_keys:
        raise stop(
            "Nobody has the level 'None', but some outcomes are blank, as pandas leaves that word. "
            "If so, read the original file, or load it with keep_default_na=False.",
            {"If those outcomes are truly missing": {"missing": [*tally.request.missing, "NA"]}},
        )


def _no_answers(names: list[str]) -> list[str]:
    scale = [name for name in names if not _NO_ANSWER.search(key_of(name).replace("_", " "))]
    for end in (0, -1):
        while scale and _UNDECIDED.fullmatch(key_of(scale[end])):
            del scale[end]
    return [name for name in names if name not in scale]


def _strays(how: str, strays: list[str], names: list[str], tally: Tally) -> ValueError:
    return stop(
        f"The outcome {quoted(strays)} {how}.",
        {
            "If it means that there is no outcome": {"missing": [*tally.request.missing, *strays]},
            "If it is a point on the scale": {"levels": names},
        },
    )


def _in_words(tally: Tally, names: list[str], sizes: Sizes, arms: Sequence[str]) -> ValueError:
    """The categories with their counts, and the lines that would put them in order."""
    request, words = tally.request, [name for name in names if number_of(key_of(name)) is None]
    if len(words) > _MOST_WORDS:
        return ValueError(
            f"The outcome has {len(words)} different texts, such as {quoted(words, 3)}. If this is "
            "the right column, list them from worst to best with levels (--levels)."
        )
    codes = {label: code for code, label in tally.outcome.labels.items()}
    # Without labels, a file gives an order only by its numbers, or as the heads of a table.
    by_code = _by_code(tally, names)
    by_rank = _sorted_by({name: rank_of(name) or "" for name in names})
    # Words among numbers are likelier to be reasons for no outcome than points on the scale.
    numbers = _sorted_by({name: key_of(name) for name in names if name not in words})
    names = by_code or by_rank or [*numbers, *words]
    strays = _no_answers(names) if len(_no_answers(names)) < len(names) - 1 else []
    missing = [*request.missing, *strays]

    orders = {"": names}
    if by_code and by_rank not in ([], by_code):
        orders = {", going by the numbers in the labels": by_rank, ", going by the codes": by_code}
    ways: dict[str, dict[str, Any]] = {}
    for basis, order in orders.items():
        scale = [name for name in order if name not in strays]
        for end, levels in (("worst", scale), ("best", scale[::-1])):
            options = {"levels": levels} | ({"missing": missing} if strays else {})
            ways[f"If {scale[0]!r} is the {end}{basis}"] = options
    last = [name for name in next(iter(orders.values())) if name not in strays][-1]
    ways[f"If a category is no outcome at all, name it as well. Were that {last!r}"] = {
        "missing": [*missing, last]
    }
    remarks = {
        "They are listed as they come in the file, so rearrange the line if need be.": not (
            by_code or by_rank
        ),
        f"The lines take {quoted(strays)} as no outcome.": bool(strays),
        "The line takes the place of lower_is_better (--lower-is-better).": request.lower_is_better,
        "A _ stands for a mark that a shell might change.": names != list(map(stand_in, names)),
    }
    doubt = "is in words" if words else "has labels that disagree with its codes"
    return stop(
        f"The outcome {doubt}, so its order is not guessed.\nSay which end is the worst, and "
        "whether any category is no outcome at all,\nsuch as a refusal or a test not done.\n\n"
        f"{_counts_table(names, codes if by_code else {}, sizes, arms)}\n\n"
        + "\n".join(["Add one of the lines below.", *filter(remarks.get, remarks)]),
        ways,
    )


def _by_code(tally: Tally, names: list[str]) -> list[str]:
    codes = {label: code for code, label in tally.outcome.labels.items()}
    return _sorted_by({name: codes.get(name, key_of(name)) for name in names})


def _sorted_by(keys: Mapping[str, str]) -> list[str]:
    """The names in the order of their numbers, or none unless each has a number of its own."""
    numbers = {name: number for name, key in keys.items() if (number := number_of(key)) is not None}
    return sorted(numbers, key=numbers.__getitem__) if len({*numbers.values()}) == len(keys) else []


def _counts_table(
    names: list[str], codes: Mapping[str, str], sizes: Sizes, arms: Sequence[str]
) -> str:
    """The label comes last, so that no script or length can put the numbers out of line."""
    rows = [[*shortened(arms, 20), "code" if codes else "", "category"]]
    for name in names:
        counts = (f"{size:,}" for size in sizes.get(key_of(name), (0, 0)))
        rows.append([*counts, codes.get(name, key_of(name)) if codes else "", name])
    widths = [max(len(row[place]) for row in rows) for place in range(3)]
    lines = ([*filter(None, map(str.rjust, row, widths)), row[3]] for row in rows)
    return "\n".join(f"    {'  '.join(line)}" for line in lines)
