"""The methods paragraph: what this run did to which data, with its references."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.data.description import sample_sentences, selection_sentences
from ...engine.data.sample import Sample
from ...engine.results.result import GroupResult, Result
from ...specs.data import DataSpec
from .. import __version__


@dataclass(frozen=True, slots=True)
class Methods:
    paragraphs: list[str]
    references: list[str]


def methods_of(
    result: Result, spec: DataSpec, estimated: Sequence[tuple[GroupResult, Sample]]
) -> Methods:
    """What holds in every group is said once; the rest follows, group by group."""
    told = [_sentences(group, sample, spec) for group, sample in estimated]
    shared = [sentence for sentence in told[0] if all(sentence in each for each in told)]
    estimator = f", {result.estimator} estimator" if result.estimator else ""
    variant = f"{result.spec['tuning']['variant']} variant"
    software = f"We used censor-iv {__version__} ({result.method}{estimator}, {variant})."
    paragraphs = [" ".join([*selection_sentences(result, spec), *shared, software])]
    for (group, _), sentences in zip(estimated, told, strict=True):
        if own := [sentence for sentence in sentences if sentence not in shared]:
            paragraphs.append(" ".join([f"Group {group.label}.", *own]))
    cited = {each for group, _ in estimated if group.findings for each in group.findings.references}
    return Methods(paragraphs, sorted(cited or {result.citation}))


def _sentences(group: GroupResult, sample: Sample, spec: DataSpec) -> list[str]:
    assert group.findings
    sentences = [*sample_sentences(sample, spec), *group.findings.methods]
    if group.caveats:
        sentences.append(f"Checks gave reason for caution: {'; '.join(group.caveats)}.")
    return sentences
