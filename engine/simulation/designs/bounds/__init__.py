"""Designs for the bounds on treatment effects."""

from . import cohort, kernel
from .kernel import CONFOUNDED as CONFOUNDED
from .kernel import PAPER as PAPER
from .kernel import Truth as Truth

DESIGNS = (*kernel.DESIGNS, *cohort.DESIGNS)
