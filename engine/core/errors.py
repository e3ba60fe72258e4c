"""The ways in which an analysis can be refused or fail."""

from typing import ClassVar

from ...specs.errors import CensorIVError, Problem, SpecError

__all__ = ["CensorIVError", "DataError", "EstimationError", "Outgrown", "Problem", "SpecError"]


class DataError(CensorIVError):
    """The data cannot be read, or do not suit the method."""


class Outgrown(DataError):
    """The paper's estimator cannot take data of this shape, but the method's other one may."""


class EstimationError(CensorIVError):
    """The input is valid, but no trustworthy estimate can be had from it."""

    exit_status: ClassVar[int] = 3
