"""Say which rows and columns were analysed, so that a reader can check them and quote them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...specs.data import Administrative, Condition, DataSpec
from ..core.arrays import Floats
from ..core.influence import effective_size
from ..results.result import Display, Result
from ..results.wording import counted, in_words, listing, number, percent
from .sample import Factor, Sample, Variable
from .spelling import number_text


def columns_table(sample: Sample, spec: DataSpec) -> Display:
    """Show each column's role and values, so that a reader can see that it was read rightly."""
    time = spec.time.column or f"{spec.time.start} to {spec.time.end}"
    codes = f", coded {listing(spec.event.observed)}" if spec.event.observed else ""
    rows = [
        ("Duration", _named(time, sample.time_label), _spread(sample.time)),
        ("Event", spec.event.column, counted(int(sample.event.sum()), "event") + codes),
    ]
    if sample.treatment_time is not None:
        starts = sample.treatment_time[np.isfinite(sample.treatment_time)]
        spread = f"; {_spread(starts)}" if starts.size else ""
        treated = f"{counted(starts.size, 'row')} treated{spread}"
        rows.append(("Treatment time", spec.treatment_time or "", treated))
    roles = [
        ("Treatment", sample.treatment),
        *(("Instrument", each) for each in sample.instruments),
        *(("Covariate", each) for each in sample.covariates),
    ]
    rows += [(role, _named(each.name, each.label), _values(each)) for role, each in roles if each]
    table = pd.DataFrame(rows, columns=["Role", "Column", "Values"])
    return Display("Columns", table, "The first level of a category is its reference.")


def _named(name: str, label: str) -> str:
    return name if label == name else f"{name} ({label})"


def _spread(values: Floats) -> str:
    low, middle, high = map(float, (values.min(), np.median(values), values.max()))
    return f"median {number(middle)}, from {number(low)} to {number(high)}"


def _values(variable: Variable) -> str:
    if not isinstance(variable, Factor):
        return _spread(variable.values)
    counts = zip(variable.levels, np.bincount(variable.codes), strict=True)
    return listing((f"{level} ({counted(int(count), 'row')})" for level, count in counts), 10)


def rows_table(result: Result, spec: DataSpec) -> Display:
    """Count the rows from the file to the analysis."""
    done = [group for group in result.groups if group.findings]
    n_rows, n_events = sum(group.rows for group in done), sum(group.events for group in done)
    rows = [
        ("Read from the file", result.data.rows_read),
        *((f"Left out {reason}", -count) for count, reason in _losses(result, spec)),
        ("Analysed", n_rows),
        ("    with an event", n_events),
        ("    censored", n_rows - n_events),
    ]
    return Display("Rows from file to analysis", pd.DataFrame(rows, columns=["Step", "Rows"]))


def _losses(result: Result, spec: DataSpec) -> Iterator[tuple[int, str]]:
    """Yield each step that could leave rows out, with their number."""
    data = result.data
    selected = data.rows_read if data.rows_selected is None else data.rows_selected
    if spec.where:
        conditions = [_condition(*each) for each in spec.where.items()]
        yield data.rows_read - selected, f"by the restriction to {in_words(conditions)}"
    if spec.missing == "drop":
        yield selected - data.rows_used, "for a missing value"
    if failed := [group for group in result.groups if group.findings is None]:
        names = listing((group.label for group in failed), separator="; ")
        reason = f"in {counted(len(failed), 'group')} that could not be estimated ({names})"
        yield sum(group.rows for group in failed), reason


def _condition(column: str, condition: Condition) -> str:
    if condition.values:
        return f"{column} = {in_words(condition.values, 'or')}"
    low, high = (
        number_text(limit) if isinstance(limit, float) else limit
        for limit in (condition.min, condition.max)
    )
    if low is None or high is None:
        return f"{column} up to {high}" if low is None else f"{column} from {low} on"
    return f"{column} from {low} to {high}"


def selection_sentences(result: Result, spec: DataSpec) -> list[str]:
    """Tell, for a methods paragraph, what became of the file's rows."""
    sentences = []
    if losses := [f"{count:,} {reason}" for count, reason in _losses(result, spec) if count]:
        total = counted(result.data.rows_read, "row")
        sentences.append(f"Of the {total} in the data, we left out {', then '.join(losses)}.")
    if spec.by:
        n_groups = sum(group.findings is not None for group in result.groups)
        sentences.append(
            f"The analysis was run separately in {counted(n_groups, 'group')} of "
            f"{in_words(spec.by)}, with no adjustment for their number."
        )
    return sentences


def sample_sentences(sample: Sample, spec: DataSpec) -> list[str]:
    """Tell, for a methods paragraph, what one sample holds and how it was drawn."""
    n_events = int(sample.event.sum())
    n_censored = sample.n - n_events
    clusters = ""
    if sample.cluster is not None:
        clusters = f" in {counted(int(sample.cluster.max()) + 1, 'cluster')} ({spec.cluster})"
    sentences = [
        f"We analysed {counted(sample.n, 'row')}{clusters}, with {counted(n_events, 'event')} and "
        f"{counted(n_censored, 'censored duration')} ({percent(n_censored / sample.n)})."
    ]
    if rule := spec.event.administrative:
        n_marked = n_censored - int(sample.dropout.sum())
        sentences.append(
            f"Censoring {_administrative(rule)} was classed as administrative "
            f"({counted(n_marked, 'row')})."
        )
    if spec.time.column is None:
        time = spec.time
        sentences.append(f"Durations ran from {time.start} to {time.end}, in {time.unit}.")
    if sample.weights is not None:
        effective = effective_size(sample.weights / sample.weights.max())
        sentences.append(
            f"Rows carried the sampling weights in {spec.weights} (effective sample size "
            f"{effective:,.0f})."
        )
    return [*sentences, *_covariate_sentences(sample, spec)]


def _administrative(rule: Administrative) -> str:
    if rule.values:
        return f"coded {in_words(rule.values, 'or')}"
    if rule.from_ is not None:
        return f"at or after time {number_text(rule.from_)}"
    return f"at or after the planned end of follow-up ({rule.column})"


def _covariate_sentences(sample: Sample, spec: DataSpec) -> Iterator[str]:
    names = [
        f"{each.label} ({len(each.terms) + 1} categories)" if len(each.terms) > 1 else each.label
        for each in sample.covariates
    ]
    if names:
        yield f"The covariate{'s were' if len(names) > 1 else ' was'} {in_words(names)}."
    own = [label for each in sample.covariates for label in each.term_labels]
    if splines := [
        f"{own[column]} (knots at {', '.join(map(number, knots))})"
        for column, knots in sample.expansion.splines
    ]:
        yield f"Natural cubic splines were used for {in_words(splines)}."
    labels = {each.name: each.label for each in sample.covariates}
    if products := [
        " \N{MULTIPLICATION SIGN} ".join(labels[name] for name in names)
        for names in spec.interactions
        if labels.keys() >= set(names)  # a covariate that defines the groups has none
    ]:
        yield f"We added the interaction{'s' * (len(products) > 1)} {in_words(products)}."
