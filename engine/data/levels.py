"""The distinct values of a column, and the many ways in which a spec may name one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...specs.errors import suggestion
from ..core.arrays import Flags, Ints
from ..core.errors import DataError
from ..results.wording import counted, listing
from .column import Column
from .log import Log
from .similarity import warn_of_merged_codes, warn_of_similar_words
from .spelling import canonical, number_in, number_text, quoted, tidy


@dataclass(frozen=True, slots=True)
class Level:
    """One distinct value."""

    name: str  # as shown: the label if there is one
    value: str  # as stored: a number or a word
    label: str = ""


@dataclass(frozen=True, slots=True)
class Levels:
    """A column as categories: numbers in numerical order, then words in alphabetical order."""

    column: str
    codes: Ints  # positions in ``levels``, or -1 where missing
    levels: tuple[Level, ...]

    def matching(self, written: str) -> list[int]:
        """Return the levels that a spec value names, by number, truth value, code or label."""
        names = [level.name for level in self.levels]
        if written in names:
            return [names.index(written)]
        key = canonical(written)
        by_value = [at for at, level in enumerate(self.levels) if canonical(level.value) == key]
        by_label = [at for at, level in enumerate(self.levels) if canonical(level.label) == key]
        if by_value and by_label and by_value != by_label:
            options = " or ".join(quoted(names[at]) for at in (by_value[0], by_label[0]))
            raise DataError(
                f'in column "{self.column}", "{written}" is the code of one value and the label of '
                f"another. Write {options}."
            )
        return by_value or by_label

    def aliases(self) -> dict[str, str]:
        """Map the canonical form of each spelling that names one level to that level's name."""
        named: dict[str, set[str]] = {}
        for level in self.levels:
            for spelling in {level.name, level.value, level.label} - {""}:
                named.setdefault(canonical(spelling), set()).add(level.name)
        return {key: names.pop() for key, names in named.items() if len(names) == 1}

    def holding(self, positions: list[int]) -> Flags:
        """Flag the rows that hold any of these levels."""
        chosen = np.zeros(len(self.levels) + 1, dtype=np.bool_)  # the last stands for missing
        chosen[positions] = True
        return chosen[self.codes]

    def tally(self, positions: list[int] | None = None) -> str:
        """Write ``1 (63 rows), 2 (165 rows)``."""
        counts = np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]
        chosen = range(len(self.levels)) if positions is None else positions
        shown = (f"{quoted(self.levels[at].name)} ({counted(counts[at], 'row')})" for at in chosen)
        return listing(shown, 8) or "no value"

    def absent(self, written: str) -> str:
        """Say that a spec value names no level."""
        hint = suggestion(written, [level.name for level in self.levels[:1000]])
        return f'column "{self.column}" never holds "{written}". It holds {self.tally()}.{hint}'


def levels_of(column: Column, log: Log) -> Levels:
    """Find the distinct values of a column."""
    codes = np.full(column.numbers.size, -1, dtype=np.int64)
    is_number, is_word = ~np.isnan(column.numbers), column.is_word
    numbers = np.unique(column.numbers[is_number])
    codes[is_number] = np.searchsorted(numbers, column.numbers[is_number])
    values: list[float | str] = numbers.tolist()
    if column.text is not None and is_word.any():
        encoded = column.text.filter(pa.array(is_word)).dictionary_encode()
        written = _one_spelling([tidy(word) for word in encoded.dictionary.to_pylist()])
        words = sorted(set(written), key=lambda word: (word.casefold(), word))
        position = {word: at for at, word in enumerate(words, start=len(values))}
        codes[is_word] = np.array([position[word] for word in written])[encoded.indices.to_numpy()]
        values += words
        warn_of_similar_words(column.name, pa.array(words, pa.large_string()), log)
    warn_of_merged_codes(column, numbers.size, log)
    return Levels(column.name, codes, _labelled(values, column.labels))


def _labelled(values: list[float | str], labels: Mapping[float | str, str]) -> tuple[Level, ...]:
    codes = [value if isinstance(value, str) else number_text(value) for value in values]
    if not labels:
        return tuple(Level(code, code) for code in codes)
    given = [labels.get(value, "") for value in values]
    n_uses = Counter(label or code for label, code in zip(given, codes, strict=True))
    levels = []
    for value, code, label in zip(values, codes, given, strict=True):
        # A label that is shared, or is itself another number, does not identify its value.
        is_unclear = n_uses[label] > 1 or number_in(label) not in (None, value)
        levels.append(Level(f"{label} (code {code})" if is_unclear else label or code, code, label))
    return tuple(levels)


def _one_spelling(words: list[str]) -> list[str]:
    """Fold the letter case of a yes/no column that is not consistent in it."""
    lower = [word.lower() for word in words]
    return lower if len(words) > len(set(lower)) and set(lower) <= {"yes", "no"} else words
