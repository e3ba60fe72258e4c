"""Designs for the instrumental-variable Cox regression.

In each, a uniform rank U gives the duration T = -log(1 - U) exp(-b'v) and also drives the choice
of treatment.
"""

from .real_studies import DESIGNS as _REAL_STUDIES
from .trials import DESIGNS as _TRIALS

DESIGNS = (*_TRIALS, *_REAL_STUDIES)
