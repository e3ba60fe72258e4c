"""Archimedean survival copulas, chosen by Kendall's tau or by their own parameter.

The copula joins the survival functions of the event and censoring times:
P(T > t, C > c) = phi_inverse(phi(S_T(t)) + phi(S_C(c))).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...specs.copula import TAU_SPANS, CopulaSpec, Span, range_complaint
from .arrays import Floats
from .errors import SpecError
from .generators import COUNTERMONOTONE, FAMILIES, Family, Formula
from .notices import Notice

INDEPENDENT_BELOW = 1e-5  # a smaller |tau| is independence, in a family that contains it


@dataclass(frozen=True, slots=True)
class Archimedean:
    """One member of a family. Build it with ``from_tau`` or ``from_theta``."""

    name: str
    theta: float
    tau: float
    formulas: Family

    def phi(self, u: Floats) -> Floats:
        """The generator: 0 at 1, decreasing, and infinite at 0 if the copula is strict."""
        return self._apply(self.formulas.phi, u)

    def phi_prime(self, u: Floats) -> Floats:
        return self._apply(self.formulas.phi_prime, u)

    def phi_inverse(self, s: Floats) -> Floats:
        return self._apply(self.formulas.phi_inverse, s)

    def phi_ratio(self, u: Floats) -> Floats:
        """phi / phi', which gives Kendall's tau and the law of C(U, V)."""
        if self.formulas.phi_ratio is not None:
            return self._apply(self.formulas.phi_ratio, u)
        return self.phi(u) / self.phi_prime(u)

    def sample(self, n: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw n pairs of survival probabilities (Genest and Rivest's decomposition).

        W = C(U, V) has the distribution function w - phi(w) / phi'(w), inverted here by
        bisection, and phi(U) / phi(W) is uniform and independent of W.
        """
        level, share = rng.random(n), rng.random(n)
        joint = np.full(n, 0.5)
        for halving in range(2, 46):
            step = 0.5**halving
            joint += np.where(joint - self.phi_ratio(joint) < level, step, -step)
        total = self.phi(joint)
        finite = np.isfinite(total)  # where phi overflows, U and V equal W to rounding
        first, second = (self.phi_inverse(part * total) for part in (share, 1 - share))
        return np.where(finite, first, joint), np.where(finite, second, joint)

    def _apply(self, formula: Formula, values: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return formula(values, self.theta)


INDEPENDENCE = Archimedean("independence", 0.0, 0.0, FAMILIES["independence"])

# With phi(u) = 1 - u no censored row ever has the event: Peterson's upper bound on survival.
PETERSON = Archimedean("countermonotone", 0.0, -1.0, COUNTERMONOTONE)


@lru_cache(maxsize=4096)
def from_tau(family: str, tau: float) -> Archimedean:
    """Return the family's member with this Kendall's tau. A tau out of range is refused."""
    if complaint := range_complaint(family, "tau", tau):
        raise SpecError(complaint, key="copula.tau")
    formulas = FAMILIES[family]
    if abs(tau) < INDEPENDENT_BELOW and formulas.independent_at is not None:
        return Archimedean(family, formulas.independent_at, tau, INDEPENDENCE.formulas)
    theta = formulas.theta_of(tau) if formulas.theta_of else _solve_theta(family, tau)
    return Archimedean(family, theta, tau, formulas)


def from_theta(family: str, theta: float) -> Archimedean:
    """Return the family's member with this parameter. A theta out of range is refused."""
    if complaint := range_complaint(family, "theta", theta):
        raise SpecError(complaint, key="copula.theta")
    low, high = FAMILIES[family].bracket
    if low < high and not low - 1e-9 <= theta <= high + 1e-9:
        tau = math.inf
    else:
        tau = round(kendall_tau(family, theta), 12)
    span = TAU_SPANS[family]
    # Quadrature may miss a closed end of the range, such as amh at theta = -1, by rounding.
    tau = next((end for end in (span.low, span.high) if abs(tau - end) < 1e-9), tau)
    if tau not in span:
        raise SpecError(
            f"theta = {theta:g} puts Kendall's tau outside the range of the {family} family, "
            f"{span}. Choose weaker dependence, or give tau instead.",
            key="copula.theta",
        )
    return from_tau(family, tau)


def kendall_tau(family: str, theta: float) -> float:
    """Return 1 + 4 * (the integral of phi / phi' over the unit interval)."""
    formulas = FAMILIES[family]
    if theta == formulas.independent_at:
        return 0.0
    if formulas.tau_of is not None:
        return formulas.tau_of(theta)
    from scipy.integrate import quad

    ratio = Archimedean(family, theta, math.nan, formulas).phi_ratio
    integral = quad(lambda u: float(ratio(np.array(u))), 0, 1, epsabs=1e-12, full_output=True)[0]
    return 1 + 4 * float(integral)


def _solve_theta(family: str, tau: float) -> float:
    from scipy.optimize import brentq

    def gap(theta: float) -> float:
        return kendall_tau(family, theta) - tau

    low, high = FAMILIES[family].bracket
    for end in (low, high):
        if abs(gap(end)) < 1e-9:
            return end
    return float(brentq(gap, low, high, xtol=1e-14, maxiter=500))


def tau_range(spec: CopulaSpec) -> tuple[float, float]:
    """Return a spec's lowest and highest tau, whichever scale it uses."""
    if spec.tau is not None:
        return spec.tau[0], spec.tau[-1]
    taus = [from_theta(spec.family, theta).tau for theta in spec.theta or ()]
    return min(taus), max(taus)


def tau_span(family: str) -> Span:
    """Return the values of tau that a family allows."""
    return TAU_SPANS[family]


def tau_grid(low: float, high: float, step: float) -> list[float]:
    """Return both ends and the multiples of ``step`` between them, ascending."""
    multiples = (round(k * step, 12) for k in range(math.floor(low / step), math.ceil(high / step)))
    return sorted({low, high, *(tau for tau in multiples if low + 1e-9 < tau < high - 1e-9)})


def family_warnings(family: str) -> list[Notice]:
    """Warn of a family that has no member for independent censoring."""
    if FAMILIES[family].independent_at is not None:
        return []
    message = (
        f"The {family} family cannot express independent censoring at any tau, so these results "
        "do not include that case. Clayton, Frank and Gumbel do."
    )
    return [Notice("copula_excludes_independence", message)]
