"""Copula-graphic curves from the hazards that working models give each row.

Arrays have shape (steps, rows). With m the chance that neither the event nor drop-out has
happened, L = -log m is their joint cumulative hazard, and

    phi(S_k) = sum over steps j <= k of share_j * [phi(m after j) - phi(m before j)].

Corrections and true hazards need the slope psi(u) = -u phi'(u), the derivative of phi in L. Both
phi and psi can overflow, but their ratios to psi(S) cannot, so only those are returned.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .arrays import Floats
from .copulas import Archimedean
from .generators import FAMILIES

MAX_HAZARD = 30.0  # larger cumulative hazards count as this, so curves stop at about 1e-13
_MAX_LOG_RATIO = 300.0
_LOOP_PAYS_ROWS = 48
_LOOP_BEATS_CUMSUM_ROWS = 256  # np.cumsum walks down one column at a time

_STEEP = (FAMILIES["nelsen19"], FAMILIES["nelsen20"])  # phi is doubly exponential in L


@dataclass(frozen=True, slots=True)
class RowCurves:
    """Survival after each step. Every ratio is 0 until a row's curve has left 1."""

    survival: Floats
    slope_before: Floats  # psi(m before step k) / psi(S_k)
    slope_after: Floats  # psi(m after step k) / psi(S_k): true over observed hazard
    jump: Floats  # [phi(m after) - phi(m before)] / psi(S_k), without the share
    carry: Floats  # psi(S_{k-1}) / psi(S_k)

    def accumulate(self, terms: Floats) -> Floats:
        """Given terms x_j / psi(S_j), return the sums of x_j over j <= k, divided by psi(S_k)."""
        return carried_sums(terms, self.carry)


def row_curves(
    before: Floats, after: Floats, copula: Archimedean, share: Floats | float = 1.0
) -> RowCurves:
    """Return each row's survival when ``copula`` ties its event to its drop-out.

    Parameters
    ----------
    before, after
        L on either side of each step at which events can occur. Drop-out between two steps shows
        as a gap between one step's ``after`` and the next one's ``before``.
    share
        The events' part of a step's hazard, where it holds drop-out too.
    """
    before, after = np.minimum(before, MAX_HAZARD), np.minimum(after, MAX_HAZARD)
    with np.errstate(divide="ignore", invalid="ignore", under="ignore"):
        if any(copula.formulas is family for family in _STEEP):
            return _in_logs(before, after, copula, share)
        phi, psi, inverse = _on_hazard_scale(copula)
        phi_before, phi_after = phi(before), phi(after)
        jump = np.maximum(phi_after - phi_before, 0.0)
        total = sum_in_place(jump * share)
        hazard, waiting = inverse(total).clip(0.0, MAX_HAZARD), ~(total > 0)
        hazard[waiting] = 0.0
        slope = psi(hazard, total)
        scale = 1 / slope
        scale[waiting | ~(slope > 0)] = 0.0
        carry = np.zeros_like(scale)
        np.multiply(slope[:-1], scale[1:], out=carry[1:])
        ratios = psi(before, phi_before) * scale, psi(after, phi_after) * scale, jump * scale
    return RowCurves(np.exp(-hazard), *ratios, carry)


def sum_in_place(values: Floats) -> Floats:
    """Overwrite values with their running sums along the first axis, and return them."""
    if values[:1].size < _LOOP_BEATS_CUMSUM_ROWS:
        return np.add.accumulate(values, axis=0, out=values)
    for earlier, own in pairwise(values):
        own += earlier
    return values


def carried_sums(terms: Floats, carry: Floats) -> Floats:
    """Return y with y[k] = terms[k] + carry[k] * y[k - 1], along the first axis."""
    sums = terms.copy()
    if sums[:1].size >= _LOOP_PAYS_ROWS:
        for earlier, own, factor in zip(sums[:-1], sums[1:], carry[1:], strict=True):
            own += factor * earlier
        return sums
    reach = 1  # few rows may have very many steps, so double the reach of every sum instead
    carry = carry.copy()
    while reach < len(sums):
        sums[reach:] += carry[reach:] * sums[:-reach]
        carry[reach:] = carry[reach:] * carry[:-reach]
        reach *= 2
    return sums


def _on_hazard_scale(
    copula: Archimedean,
) -> tuple[
    Callable[[Floats], Floats], Callable[[Floats, Floats], Floats], Callable[[Floats], Floats]
]:
    """Return phi(L), psi(L, phi) and L(phi). The usual families need no detour through m."""
    a = copula.theta
    if copula.formulas is FAMILIES["independence"]:
        return lambda hazard: hazard, lambda hazard, _: np.ones_like(hazard), lambda phi: phi
    if copula.formulas is FAMILIES["clayton"]:
        return (
            lambda hazard: np.expm1(a * hazard) / a,
            lambda _, phi: 1 + a * phi,
            lambda phi: np.log1p(a * phi) / a,
        )
    if copula.formulas is FAMILIES["gumbel"]:
        return (
            lambda hazard: np.exp(a * np.log(hazard)),  # in half the time of a power
            lambda hazard, phi: a * phi / np.maximum(hazard, 1e-300),
            lambda phi: np.exp(np.log(phi) / a),
        )

    def psi(hazard: Floats, _: Floats) -> Floats:
        chance = np.exp(-hazard)
        return -chance * copula.phi_prime(chance)

    return (
        lambda hazard: copula.phi(np.exp(-hazard)),
        psi,
        lambda phi: -np.log(copula.phi_inverse(phi)),
    )


def _in_logs(
    before: Floats, after: Floats, copula: Archimedean, share: Floats | float
) -> RowCurves:
    """Nelsen's families 19 and 20, in which phi is a constant times exp(z) - 1.

    z is a (exp(L) - 1) in the first and exp(a L) - 1 in the second, so psi = exp(z) dz/dL. The
    vast values of z are subtracted from each other before anything small is added to them.
    """
    is_19 = copula.formulas is FAMILIES["nelsen19"]
    outer, inner = (copula.theta, 1.0) if is_19 else (1.0, copula.theta)
    z_before, z_after = (outer * np.expm1(inner * each) for each in (before, after))
    rise = -np.expm1(np.minimum(z_before - z_after, 0.0))
    z_curve = np.logaddexp(0.0, np.logaddexp.accumulate(z_after + np.log(rise * share), axis=0))
    started = z_curve > 0

    def ratio(z: Floats, factor: Floats) -> Floats:
        growth = np.exp(np.minimum(z - z_curve, _MAX_LOG_RATIO))
        scaled: Floats = started * growth * (factor / (outer + z_curve))
        return scaled

    z_earlier = np.concatenate([np.zeros_like(z_curve[:1]), z_curve[:-1]])
    return RowCurves(
        survival=np.exp(-np.log1p(z_curve / outer) / inner),
        slope_before=ratio(z_before, outer + z_before),
        slope_after=ratio(z_after, outer + z_after),
        jump=ratio(z_after, rise / inner),
        carry=ratio(z_earlier, outer + z_earlier),
    )
