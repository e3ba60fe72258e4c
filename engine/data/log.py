"""What loading has to say: problems, warnings, and how the file was read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..core.errors import CensorIVError, DataError, Problem
from ..results.result import Notice

# Warnings that may be the true cause of a refusal, whose own remedy would then do harm.
_CAUSES = (
    *("similar_levels", "codes_merged", "encoding_guessed", "event_coding", "row_names"),
    *("missing_code_in_range", "missing_word_kept"),
)


def with_causes(error: CensorIVError, warnings: Iterable[Notice]) -> CensorIVError:
    """Put such warnings before the problems of an error, since nothing else would show them."""
    causes = [Problem(each.message, "data") for each in warnings if each.code in _CAUSES]
    return type(error)([*causes, *error.problems])


@dataclass(slots=True)
class Log:
    """Gathers problems, so that a user sees all of them in one run."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    detected: dict[str, str] = field(default_factory=dict)

    def refuse(self, message: str, key: str) -> None:
        if all(message != problem.message for problem in self.problems):
            self.problems.append(Problem(message, key))

    def warn(self, code: str, message: str, caveat: str = "") -> None:
        if (notice := Notice(code, message, caveat)) not in self.warnings:
            self.warnings.append(notice)

    @contextmanager
    def gathering(self, key: str) -> Iterator[None]:
        """Keep the problems of a ``DataError`` and go on; those without a key get this one."""
        try:
            yield
        except DataError as error:
            for problem in error.problems:
                self.refuse(problem.message, problem.key or key)

    def raise_problems(self) -> None:
        if self.problems:
            raise DataError(self.problems)
