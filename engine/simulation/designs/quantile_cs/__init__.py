"""Designs for quantile regression under dependent censoring."""

from . import kernel, orthogonal

DESIGNS = (*kernel.DESIGNS, *orthogonal.DESIGNS)
