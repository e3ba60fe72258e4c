"""Methods with two estimators: which keys each can honour, and so which one a spec asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from .errors import Problem, SpecError

_DATA_KEYS_OF_THE_SECOND = ("data.weights", "data.cluster", "data.splines", "data.interactions")


@dataclass(frozen=True, slots=True)
class Estimators:
    """The paper's estimator, and the one for real studies. Keys are dotted, as in ``--set``."""

    first: str
    second: str
    first_only: tuple[str, ...] = ()
    second_only: tuple[str, ...] = ()  # besides the data keys that no first estimator honours

    def required_by(self, spec: Any) -> str | None:
        """Return the estimator that a spec names or its keys imply; ``None`` if the data decide.

        Raises
        ------
        SpecError
            If a key would be ignored.
        """
        keys = {self.first: _in_use(spec, self.first_only), self.second: self._second_keys(spec)}
        named, is_paper = spec.tuning.estimator, spec.tuning.variant == "paper"
        if is_paper and named == self.second:
            raise SpecError(
                f"variant: paper is the {self.first} estimator as published. Remove either key.",
                key="tuning.estimator",
            )
        if named != "auto" or is_paper:
            chosen: str = self.first if is_paper else named
        elif keys[self.first] or keys[self.second]:
            chosen = self.second if keys[self.second] else self.first
        else:
            return None
        other = self.first if chosen == self.second else self.second
        if keys[chosen]:
            remedy = f"Remove it, or remove {keys[chosen][0]}, which only {chosen} honours."
        else:
            remedy = f"Under tuning write  estimator: {other}"
            remedy += "  in place of  variant: paper" if is_paper else ", or remove the key."
        message = f"the {chosen} estimator cannot honour this; the {other} estimator can. {remedy}"
        if keys[other]:
            raise SpecError([Problem(message, key) for key in keys[other]])
        return chosen

    def _second_keys(self, spec: Any) -> list[str]:
        keys = _in_use(spec, _DATA_KEYS_OF_THE_SECOND + self.second_only)
        if len(spec.data.instruments) > 1:
            keys.append("data.instrument")
        if spec.data.event.administrative and getattr(spec, "copula", None):
            keys.append("data.event.administrative")  # without a copula, all censoring is alike
        return keys


def _in_use(spec: BaseModel, keys: tuple[str, ...]) -> list[str]:
    """Return the keys that are not at their defaults. A stored spec spells out every default."""
    used = []
    for key in keys:
        *path, name = key.split(".")
        section = spec
        for part in path:
            section = getattr(section, part)
        default = type(section).model_fields[name].get_default(call_default_factory=True)
        if getattr(section, name) != default:
            used.append(key)
    return used
