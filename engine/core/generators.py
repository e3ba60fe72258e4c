"""Generators of the Archimedean copula families, in forms that keep their precision.

These are Table 1 of Fan and Liu (2013), corrected, with the Joe and Ali-Mikhail-Haq families
added. ``a`` is the family's parameter, ``u`` a survival probability and ``s`` a value of phi.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import exp, expm1, log, log1p

from .arrays import Floats

Formula = Callable[[Floats, float], Floats]


@dataclass(frozen=True, slots=True)
class Family:
    phi: Formula
    phi_prime: Formula
    phi_inverse: Formula
    independent_at: float | None  # the parameter, perhaps a limit, that gives independence
    bracket: tuple[float, float] = (0.0, 0.0)  # parameters that span every allowed tau
    tau_of: Callable[[float], float] | None = None  # closed forms, where they exist
    theta_of: Callable[[float], float] | None = None
    phi_ratio: Formula | None = None  # phi / phi', where dividing them would overflow


def _odds(u: Floats) -> Floats:
    return (1 - u) / u


def _nelsen16_inverse(s: Floats, a: float) -> Floats:
    shifted = s + a - 1
    inverse: Floats = 2 * a / (shifted + np.hypot(shifted, 2 * np.sqrt(a)))
    return inverse


def _frank_inverse(s: Floats, a: float) -> Floats:
    near_independence = abs(a) < 1  # where the second form cancels
    logged: Floats = (
        log1p(exp(-s) * expm1(-a)) if near_independence else log(exp(-s - a) - expm1(-s))
    )
    return -logged / a


def _frank_tau(a: float) -> float:
    """Debye's integral, with the terms that would cancel near independence taken inside it."""
    points, weights = _gauss_legendre()
    half = a * (points + 1) / 4
    return float(2 / a * (weights @ (half / np.tanh(half) - 1)))


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(48)


def _joe_phi(u: Floats, a: float) -> Floats:
    log_power = a * log1p(-u)  # log((1 - u)^a); each branch is exact where the other cancels
    return np.where(log_power < -1, -log1p(-exp(log_power)), -log(-expm1(log_power)))


FAMILIES: dict[str, Family] = {
    "independence": Family(
        phi=lambda u, a: -log(u),
        phi_prime=lambda u, a: -1 / u,
        phi_inverse=lambda s, a: exp(-s),
        independent_at=0.0,
    ),
    "clayton": Family(
        phi=lambda u, a: expm1(-a * log(u)) / a,
        phi_prime=lambda u, a: -(u ** (-a - 1)),
        phi_inverse=lambda s, a: exp(-log1p(a * s) / a),
        independent_at=0.0,
        tau_of=lambda a: a / (a + 2),
        theta_of=lambda tau: 2 * tau / (1 - tau),
        phi_ratio=lambda u, a: u * expm1(a * log(u)) / a,
    ),
    "frank": Family(
        phi=lambda u, a: log1p(exp(-a * u) * expm1(-a * (1 - u)) / expm1(-a * u)),
        phi_prime=lambda u, a: -a / expm1(a * u),
        phi_inverse=_frank_inverse,
        independent_at=0.0,
        bracket=(-45.0, 45.0),
        tau_of=_frank_tau,
    ),
    "gumbel": Family(
        phi=lambda u, a: np.abs(log(u)) ** a,
        phi_prime=lambda u, a: -a * np.abs(log(u)) ** (a - 1) / u,
        phi_inverse=lambda s, a: exp(-(s ** (1 / a))),
        independent_at=1.0,
        tau_of=lambda a: 1 - 1 / a,
        theta_of=lambda tau: 1 / (1 - tau),
        phi_ratio=lambda u, a: u * log(u) / a,
    ),
    "joe": Family(
        phi=_joe_phi,
        phi_prime=lambda u, a: a * (1 - u) ** (a - 1) / expm1(a * log1p(-u)),
        phi_inverse=lambda s, a: 1 - (-expm1(-s)) ** (1 / a),
        independent_at=1.0,
        bracket=(1.0, 22.0),
    ),
    "amh": Family(
        phi=lambda u, a: log1p((1 - a) * _odds(u)),
        phi_prime=lambda u, a: (a - 1) / (u * (1 - a * (1 - u))),
        phi_inverse=lambda s, a: (1 - a) / (expm1(s) + (1 - a)),
        independent_at=0.0,
        bracket=(-1.0, 1 - 1e-12),
    ),
    "gumbel_barnett": Family(
        phi=lambda u, a: log1p(-a * log(u)),
        phi_prime=lambda u, a: -a / (u * (1 - a * log(u))),
        phi_inverse=lambda s, a: exp(-expm1(s) / a),
        independent_at=0.0,
        bracket=(0.0, 1.0),
    ),
    "nelsen12": Family(
        phi=lambda u, a: _odds(u) ** a,
        phi_prime=lambda u, a: -a * _odds(u) ** (a - 1) / u**2,
        phi_inverse=lambda s, a: 1 / (1 + s ** (1 / a)),
        independent_at=None,
        tau_of=lambda a: 1 - 2 / (3 * a),
        theta_of=lambda tau: 2 / (3 * (1 - tau)),
        phi_ratio=lambda u, a: -u * (1 - u) / a,
    ),
    "nelsen16": Family(
        phi=lambda u, a: (a / u + 1) * (1 - u),
        phi_prime=lambda u, a: -a / u**2 - 1,
        phi_inverse=_nelsen16_inverse,
        independent_at=None,
        bracket=(1e-5, 1e12),
    ),
    "nelsen19": Family(
        phi=lambda u, a: exp(a) * expm1(a * _odds(u)),
        phi_prime=lambda u, a: -a * exp(a / u) / u**2,
        phi_inverse=lambda s, a: a / (a + log1p(s * exp(-a))),
        independent_at=None,
        bracket=(1e-12, 15.0),
        phi_ratio=lambda u, a: u**2 * expm1(-a * _odds(u)) / a,
    ),
    "nelsen20": Family(
        phi=lambda u, a: np.e * expm1(expm1(-a * log(u))),
        phi_prime=lambda u, a: -a * u ** (-a - 1) * exp(u**-a),
        phi_inverse=lambda s, a: exp(-log1p(log1p(s / np.e)) / a),
        independent_at=0.0,
        bracket=(0.0, 5.0),
        phi_ratio=lambda u, a: u ** (a + 1) * expm1(-expm1(-a * log(u))) / a,
    ),
}

COUNTERMONOTONE = Family(
    phi=lambda u, a: 1 - u,
    phi_prime=lambda u, a: np.full_like(u, -1.0),
    phi_inverse=lambda s, a: np.maximum(1 - s, 0.0),
    independent_at=None,
)
