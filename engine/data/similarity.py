"""Values that are probably one thing in two spellings, or two things that are one number."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Floats
from ..results.wording import listing
from .column import Column
from .log import Log
from .spelling import quoted

_CAVEAT = "one value may be spelt in two ways"
_MOST_EXAMPLES = 3


def warn_of_similar_words(name: str, words: pa.Array, log: Log) -> None:
    """Warn of distinct words that differ only in case, accents, spacing or punctuation."""
    keys = pc.utf8_lower(words)
    if not pc.all(pc.string_is_ascii(keys)).as_py():
        keys = pc.replace_substring_regex(pc.utf8_normalize(keys, "NFD"), "[\u0300-\u036f]", "")
    # A mark between digits, or a final minus, has a meaning: 1-2 is not 12, nor is ER- ER.
    keys = pc.replace_substring_regex(keys, r"(\pL)[-_.']+([\pL\d ])", r"\1\2")
    keys = pc.utf8_rtrim(pc.replace_substring(keys, " ", ""), ".,;")
    if not (pairs := _pairs(words, keys.dictionary_encode().indices.to_numpy())):
        return
    is_case = all(first.lower() == second.lower() for first, second in pairs)
    log.warn(
        "similar_levels",
        f'Column "{name}" holds {_listed(pairs)}, which differ only in '
        f"{'letter case' if is_case else 'case, accents, spacing or punctuation'} but count as "
        "different values. If they mean the same, give them one spelling.",
        _CAVEAT,
    )


def warn_of_similar_identifiers(name: str, written: pa.Array, numbers: Floats, log: Log) -> None:
    """Warn likewise, and of 007 beside 7. ``numbers`` is NaN for the words among ``written``."""
    if (is_word := np.isnan(numbers)).any():
        warn_of_similar_words(name, written.filter(pa.array(is_word)), log)
    is_short = np.abs(numbers) < 2**53
    if pairs := _pairs(written.filter(pa.array(is_short)), numbers[is_short]):
        log.warn(
            "similar_levels",
            f'Column "{name}" holds {_listed(pairs)}, which are equal as numbers but count as '
            "different values. If they mean the same, give them one spelling.",
        )


def warn_of_merged_codes(column: Column, n_numbers: int, log: Log) -> None:
    """Warn of categories such as 1.1 and 1.10, which are one number. 1 and 1.0 need no word."""
    if column.exact is None or len(column.exact.unique()) <= n_numbers:
        return
    is_number = ~np.isnan(column.numbers) & np.asarray(column.exact.is_valid())
    encoded = column.exact.filter(pa.array(is_number)).dictionary_encode()
    numbers = np.empty(len(encoded.dictionary))
    numbers[encoded.indices.to_numpy()] = column.numbers[is_number]
    plain = pc.replace_substring_regex(
        pc.utf8_normalize(encoded.dictionary, "NFKC"), r"^\+|[.,]0*$", ""
    )
    firsts = np.unique(plain.dictionary_encode().indices.to_numpy(), return_index=True)[1]
    if pairs := _pairs(encoded.dictionary.take(firsts), numbers[firsts]):
        log.warn(
            "codes_merged",
            f'Column "{column.name}" holds {_listed(pairs)}, which are equal as numbers and count '
            "as one value. If they differ in meaning, start each code with a letter.",
        )


def _pairs(texts: pa.Array, keys: np.ndarray) -> list[tuple[str, str]]:
    """Return the first few pairs of texts that have the same key."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])[:_MOST_EXAMPLES]
    return [(texts[order[at]].as_py(), texts[order[at + 1]].as_py()) for at in repeats]


def _listed(pairs: list[tuple[str, str]]) -> str:
    return listing(f"both {quoted(first)} and {quoted(second)}" for first, second in pairs)
