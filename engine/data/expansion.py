"""The terms that ``data.splines`` and ``data.interactions`` add to the covariates' own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.least_squares import spline_terms

SPLINE_KNOT_SHARES = (0.05, 0.35, 0.65, 0.95)


@dataclass(frozen=True, slots=True)
class Expansion:
    """Columns are numbered as the covariates' own terms are."""

    splines: tuple[tuple[int, Floats], ...] = ()  # a column and its knots
    products: tuple[tuple[int, ...], ...] = ()

    def apply(self, own: Floats) -> Floats:
        """Append the added terms to rows of the covariates' own, such as a profile's."""
        bends = [spline_terms(own[:, column], knots) for column, knots in self.splines]
        products = [own[:, columns].prod(axis=1, keepdims=True) for columns in self.products]
        return np.hstack([own, *bends, *products]) if bends or products else own

    @property
    def parents(self) -> list[tuple[int, ...]]:
        """For each added term, the columns that it is made from."""
        return [*((column,) for column, _ in self._bends()), *self.products]

    def terms(self, own: Sequence[str]) -> tuple[str, ...]:
        return self._named(own, "{}[spline {}]", ":")

    def labels(self, own: Sequence[str]) -> tuple[str, ...]:
        return self._named(own, "{} (spline {})", " \N{MULTIPLICATION SIGN} ")

    def _bends(self) -> list[tuple[int, int]]:
        return [(column, k) for column, knots in self.splines for k in range(1, knots.size - 1)]

    def _named(self, own: Sequence[str], bend: str, times: str) -> tuple[str, ...]:
        return (
            *own,
            *(bend.format(own[column], k) for column, k in self._bends()),
            *(times.join(own[column] for column in columns) for columns in self.products),
        )
