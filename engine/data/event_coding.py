"""What the name and labels of an event column say about its codes."""

from __future__ import annotations

import re

from ..core.errors import DataError
from .column import Column
from .levels import Level, Levels
from .log import Log
from .spelling import as_yaml, canonical, in_rows, quoted

_CENSORING = (
    r"\b\w*cnsr\w*|\b(os|pfs|dfs|efs|rfs|is|r|right)?cens(or\w*|ur\w*|d)?\b|\bzensiert"
    r"|\b(is)?alive\b|\bliving\b(?! (with|in|alone|donor))|\bsurviv(ed|es|ors?|ing)\b|^survival$"
    r"|\b(vivant|vivo|lebend|ongoing|ltfu)\b|\blost to follow|\b(event|disease|relapse) free$"
    r"|^(no|without) event"
)
_EVENT = r"\b(dead|deaths?|died|deceased|expired|event|relapsed?|recurr\w+|progress(ed|ion))\b"
_NEGATION = r"\b(not|non|no|un|never|without|free)\b"
_STATED_CODE = r"\b([01]) ?(?:=|:|if|for) ?([a-z][a-z -]*)|([a-z][a-z -]*?) ?= ?([01])\b"


def _words(text: str) -> str:
    """Split ``pfsCensor2`` or ``OS_CNSR`` into words in lower case."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).lower()


def _says_censored(text: str) -> bool:
    words = _words(text)
    found = re.search(_CENSORING, words)
    return bool(found and not re.search(_NEGATION + " $", words[: found.start()]))


def _says_event(text: str) -> bool:
    words = _words(text)
    return bool(re.search(_EVENT, words) and not re.search(f"{_NEGATION}|{_CENSORING}", words))


def _meanings(column: Column, levels: Levels) -> dict[str, str]:
    """Map 0 and 1 to their value labels, or to what a label such as "1 = dead" says of them."""
    stated = re.findall(_STATED_CODE, column.title.lower())
    meanings = {first or last: (after or before).strip() for first, after, before, last in stated}
    labelled = (level for level in levels.levels if level.label)
    return meanings | {canonical(level.value): level.label for level in labelled}


def _sign_of_censoring_flag(column: Column, levels: Levels) -> str:
    """Say what suggests that 0 is the event, unless the labels settle it the other way."""
    meanings = _meanings(column, levels)
    zero, one = meanings.get("0", ""), meanings.get("1", "")
    if _says_censored(one):
        return f"it is described as {quoted(one)}"
    if _says_event(zero):
        return f"0 is described as {quoted(zero)}"
    if _says_censored(zero) or _says_event(one):
        return ""
    if _says_censored(column.name):
        return "the name suggests that it marks censoring"
    if _says_censored(column.title) and not re.search(_EVENT, _words(column.title)):
        return f"the label {quoted(column.title)} suggests that it marks censoring"
    return ""


def check_one_is_event(column: Column, levels: Levels, ones: list[int], log: Log) -> None:
    """Refuse a 0/1 column whose labels say that 1 is censored, and warn on weaker signs."""
    name, label = as_yaml(column.name), levels.levels[ones[0]].label if ones else ""
    zero, one = "0", "1"
    if {level.value.lower() for level in levels.levels} in ({"y", "n"}, {"t", "f"}):
        zero, one = (level.value for level in levels.levels)
    if _says_censored(label) or canonical(label) == "0":
        raise DataError(
            f'in column "{column.name}" the code 1 is labelled "{label}", yet 1 would be read as '
            f"the event. Say which is which, as in  event: {{column: {name}, observed: 0, "
            "censored: 1}"
        )
    if sign := _sign_of_censoring_flag(column, levels):
        log.warn(
            "event_coding",
            f'In column "{column.name}", {one} is read as the event, though {sign}. If {zero} is '
            f"the event, write  event: {{column: {name}, observed: {zero}}}; if not, write "
            f"observed: {one} to confirm.",
            "events and censorings may be swapped",
        )


def unknown_codes(column: Column, levels: Levels) -> DataError:
    """Ask for a mapping. One is offered only where the column gives a reason for it."""
    values = [canonical(level.value) for level in levels.levels]
    message = (
        f'column "{column.name}" must be 0 (censored) or 1 (event), true/false or yes/no, but '
        f"holds {levels.tally()}."
    )
    if {"0", "1"} <= set(values):
        others = levels.holding([at for at, value in enumerate(values) if value not in ("0", "1")])
        message += f" The other values are in {in_rows(column.rows[others])}."
    message += " Guessing could swap events and censorings."
    if len(values) > 2:
        message += (
            " A competing event that is listed as censored is treated as if it could be "
            "prevented; a code for unknown belongs under data.missing_values."
        )
    start = f"event: {{column: {as_yaml(column.name)}, observed:"
    likely = _likely_event(column, levels, values)
    if likely is None:
        return DataError(f"{message} Write:  {start} [<values>], censored: [<values>]}}")
    observed = as_yaml(likely.name)
    rest = [as_yaml(level.name) for level in levels.levels if level is not likely]
    censored = rest[0] if len(rest) == 1 else f"[{', '.join(rest)}]"
    mapping = f"{start} {observed}, censored: {censored}}}"
    return DataError(f"{message} If {observed} marks the event, write:  {mapping}")


def _likely_event(column: Column, levels: Levels, values: list[str]) -> Level | None:
    if not 2 <= len(values) <= 8:
        return None
    uncensored = [level for level in levels.levels if not _says_censored(level.name)]
    if len(uncensored) == 1:
        return uncensored[0]
    if events := [level for level in uncensored if _says_event(level.name)]:
        return events[0] if len(events) == 1 else None
    if _sign_of_censoring_flag(column, levels):  # in CDISC, each other code is a reason
        return levels.levels[values.index("0")] if "0" in values else None
    is_as_in_r = values == ["1", "2"] and not column.labels and not column.title
    return levels.levels[1] if is_as_in_r else None
