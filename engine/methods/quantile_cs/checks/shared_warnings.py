"""The warnings that need no estimate."""

from __future__ import annotations

from collections.abc import Iterator

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....core.copulas import family_warnings
from ....data.sample import Sample
from ....results.result import Notice
from ....results.wording import counted


def shared_warnings(sample: Sample, spec: QuantileCsSpec) -> Iterator[Notice]:
    if spec.tuning.variant == "paper":
        yield Notice(
            "paper_undercovers",
            "The paper's sets can cover the truth far less often than their level says, above all "
            "with a steep slope or short follow-up. Use them to replicate, and the recommended "
            "variant to conclude.",
            "the paper's sets can cover far less often than their level says",
        )
    if n_negative := int((sample.time < 0).sum()):
        yield Notice(
            "negative_times",
            f'"{sample.time_name}" is negative in {counted(n_negative, "row")}. That is fine for '
            "logarithms of durations; otherwise check for codes of missing values.",
        )
    yield from family_warnings(spec.copula.family)
