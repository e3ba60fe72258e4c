"""Designs for the exogeneity tests. Treatment is exogenous when ``alpha`` is 0."""

from .adjusted import DESIGNS as _ADJUSTED
from .cells import DESIGNS as _CELLS

DESIGNS = (*_CELLS, *_ADJUSTED)
