"""What the user calls the things that an estimator knows by number."""

from __future__ import annotations

from dataclasses import dataclass

from ....data.sample import Factor, Numeric, Variable

TEST_NAMES = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises"}


@dataclass(frozen=True, slots=True)
class CellLabels:
    treatment: Factor
    instrument: Factor
    profiles: tuple[str, ...]  # one per combination of covariate levels
    profile_labels: tuple[str, ...]  # the same with the file's labels; blank without covariates
    binned: tuple[str, ...]  # covariates that were cut into bins


@dataclass(frozen=True, slots=True)
class AdjustedLabels:
    treatment: Factor
    instruments: tuple[Variable, ...]
    recoded: tuple[str, ...]  # instruments that were read as levels but have too many
    splined: tuple[str, ...]  # labels of the covariates that enter as splines
    covariate_of: tuple[str, ...]  # for each of the covariates' own terms

    @property
    def terms(self) -> list[str]:
        return [term for each in self.instruments for term in each.terms]

    @property
    def term_labels(self) -> list[str]:
        return [
            f"{label}, per SD" if isinstance(each, Numeric) else label
            for each in self.instruments
            for label in each.term_labels
        ]


def quoted(instruments: tuple[Variable, ...]) -> str:
    """Name one instrument or several as the subject of a singular verb."""
    names = ", ".join(f'"{each.name}"' for each in instruments)
    return names if len(instruments) == 1 else f"The set of instruments ({names})"
