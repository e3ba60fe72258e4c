"""Sandwich errors and tests. The first stage and the working models are taken as known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.influence import Wald, wald_test
from .equations import Equations, Point
from .search import inverse_of, solve
from .setting import Setting


@dataclass(frozen=True, slots=True)
class Solution:
    point: Point
    jacobian: Floats
    influence: Floats  # of each row on θ, with the inflation for few events
    std_errors: Floats
    largest_part: float  # of one unit in the variance of a treatment's coefficient


def solution_from(equations: Equations, start: Floats, jacobian: Floats | None = None) -> Solution:
    """Solve all the equations and form the sandwich. Raises ``SearchFailed``."""
    setting, (point, _) = equations.setting, solve(equations, start, jacobian)
    jacobian, size = equations.jacobian(point), point.theta.size
    mix = np.zeros((size, point.values.size))
    mix[:, :size] = -inverse_of(jacobian[:size]) * np.sqrt(setting.inflation)
    influence = setting.conditions.terms(point.residuals, mix)
    errors = setting.sampling.std_errors(influence)
    parts = setting.sampling.totals(influence[:, setting.effects]) ** 2
    parts /= parts.sum(axis=0)
    if setting.sampling.cluster is None:
        parts *= setting.repeats.largest_part[:, None]
    return Solution(point, jacobian, influence, errors, float(parts.max()))


def net_conditions(
    setting: Setting, point: Point, jacobian: Floats, tested: Ints, free: Ints
) -> tuple[Floats, Floats]:
    """Return the tested conditions net of the estimated parameters, and their covariance.

    With g those tested and m those solved, that is g - J_g J_m^-1 m. With clusters the terms are
    centred, as Hotelling's distribution assumes.
    """
    mix = np.zeros((tested.size, point.values.size))
    mix[np.arange(tested.size), tested] = 1.0
    mix[:, free] = -jacobian[tested][:, free] @ inverse_of(jacobian[free][:, free])
    terms = setting.conditions.terms(point.residuals, mix)
    if setting.sampling.cluster is not None:
        terms -= np.outer(setting.regressors.shares, terms.sum(axis=0))
    return mix @ point.values, setting.inflation * setting.sampling.covariance(terms)


def model_tests(setting: Setting, solution: Solution) -> dict[str, Wald]:
    """Return the tests that the design allows.

    The bias from long periods varies with time, and would pass for non-proportional hazards.
    """
    point, free = solution.point, np.arange(solution.point.theta.size)
    return {
        name: wald_test(
            *net_conditions(setting, point, solution.jacobian, np.array(places), free),
            setting.sampling.df,
        )
        for name, places in setting.conditions.tests.items()
        if places and not (name == "proportional_hazards" and setting.is_coarse)
    }
