"""Errors that a user can act on, each tied to the spec key that it concerns."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault: what was found, why it matters and what to do instead."""

    message: str
    key: str = ""  # dotted path in the spec, such as "data.event"
    place: str = ""  # such as "spec.yaml, line 6"

    def __str__(self) -> str:
        where = f"{self.place} ({self.key})" if self.place and self.key else self.place or self.key
        return f"{where}: {self.message}" if where else self.message


class CensorIVError(Exception):
    """Base of every error that is shown to the user without a traceback."""

    exit_status: ClassVar[int] = 2

    def __init__(self, problems: str | Iterable[Problem], *, key: str = "") -> None:
        self.problems = (Problem(problems, key),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def located(self, source: SpecSource) -> Self:
        """Return the same error with the file and line of each problem's key."""
        return type(self)(source.locate(problem) for problem in self.problems)


class SpecError(CensorIVError):
    """The spec cannot be read, or asks for something impossible."""


@dataclass(frozen=True, slots=True)
class SpecSource:
    """Where a spec and each of its keys came from."""

    file: str = ""  # as the user typed it; empty for a spec built in Python
    folder: str = ""  # absolute; relative paths in the spec start here
    places: Mapping[str, str] = field(default_factory=dict)  # dotted key -> "line 6" or "--set"

    def locate(self, problem: Problem) -> Problem:
        """Point a problem at its key's line, or at the nearest enclosing key that has one."""
        if problem.place:
            return problem
        key = problem.key
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        parts = (self.file, self.places.get(key, ""))
        return replace(problem, place=", ".join(part for part in parts if part))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[near[0]]}"?' if near else ""
