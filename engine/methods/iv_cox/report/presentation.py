"""The finding in words, and the small tables for people."""

from __future__ import annotations

import pandas as pd

from ....results.result import Display
from ....results.wording import counted, interval, listing, number, p_value_text, percent
from ..checks import UNRELIABLE_F
from ..inputs import factors
from ..shared.estimates import Estimates
from .answer import Answer
from .tables import hazard_ratio

_MAX_SHOWN_ARMS, _MAX_SHOWN_LEVELS = 12, 4  # more would not fit on a screen


def summary(answer: Answer) -> tuple[str, ...]:
    """Say what the treatment does to the hazard, and what the naive fit would have said."""
    treatment, _ = factors(answer.sample)
    level = answer.spec.inference.level
    ratios, intervals = hazard_ratio(answer.fit.iv.values), _intervals(answer.fit.iv, level)
    effects = [
        f"{number(ratios[place])} for {treatment.name} = {name}"
        + ("" if answer.fit.iv.note else f" ({percent(level)} interval {intervals[place]})")
        for place, name in enumerate(treatment.levels[1:])
    ]
    caveat = f" ({answer.fit.iv.note})" if answer.fit.iv.note else ""
    finding = (
        f"The causal hazard ratio is {_joined(effects)}, against "
        f"{treatment.name} = {treatment.levels[0]}{caveat}."
    )
    if answer.first_stage_f < UNRELIABLE_F:
        return (finding, "The instrument is too weak for this estimate to be relied on.")
    naive = [number(ratio) for ratio in hazard_ratio(answer.fit.naive.values[: answer.n_effects])]
    return (finding, f"A Cox fit that ignores who chose the treatment gives {_joined(naive)}.")


def assumptions(answer: Answer) -> tuple[str, ...]:
    """Return what the estimate rests on; the data cannot confirm the first."""
    sample = answer.sample
    treatment, instrument = factors(sample)
    given = " given the covariates" if sample.covariates else ""
    return (
        f'The instrument "{instrument.name}" is as good as random{given} and affects the duration '
        f'only through "{treatment.name}", and each person keeps the same rank among the '
        "durations under every treatment.",
        "Hazards are proportional: the treatment and each covariate multiply the hazard by a "
        "constant, the same for everyone and at all times.",
        "Censoring is independent of the duration, given the treatment, the instrument and any "
        "covariates.",
        "The treatment is fixed at the start of follow-up, and any covariates are exogenous.",
    )


def displays(answer: Answer) -> tuple[Display, ...]:
    """Return the hazard ratios, the first stage and, if it was made, the check over u_max."""
    shown = (_hazard_ratios(answer), _first_stage(answer))
    return (*shown, _refits(answer)) if len(answer.fit.refits) > 1 else shown


def _joined(items: list[str]) -> str:
    return " and ".join(items) if len(items) == 2 else listing(items)


def _intervals(fit: Estimates, level: float) -> list[str]:
    return list(map(interval, *map(hazard_ratio, fit.limits(level))))


def _hazard_ratios(answer: Answer) -> Display:
    inference = answer.spec.inference
    n_arm_terms = answer.cell_rows.shape[1] - 1
    fits = (
        ("Causal (IV)", answer.fit.iv, len(answer.fit.iv.terms)),
        ("Naive Cox", answer.fit.naive, len(answer.fit.naive.terms)),
        ("Intention to treat", answer.itt, min(n_arm_terms, _MAX_SHOWN_ARMS)),
    )
    rows = [row for name, fit, shown in fits for row in _rows(name, fit, inference.level)[:shown]]
    headings = ["Fit", "Term", "Hazard ratio", f"{percent(inference.level)} interval", "p-value"]
    source = (
        answer.fit.iv.note
        or f"bootstrap of {counted(len(answer.fit.draws.replicates), 'resample')}"
    )
    footnote = f"Above 1, the event comes sooner. IV: {source}."
    if answer.itt.note:
        footnote += f" Intention to treat: {answer.itt.note}"
    return Display("Hazard ratios", pd.DataFrame(rows, columns=headings), footnote)


def _rows(name: str, fit: Estimates, level: float) -> list[tuple[str, str, float, str, str]]:
    names = [name] + [""] * (len(fit.terms) - 1)
    cells = (hazard_ratio(fit.values), _intervals(fit, level), map(p_value_text, fit.p_values))
    return list(zip(names, fit.terms, *cells, strict=True))


def _first_stage(answer: Answer) -> Display:
    treatment, instrument = factors(answer.sample)
    u_max = answer.spec.tuning.u_max
    counts = answer.cell_rows[:_MAX_SHOWN_LEVELS, :_MAX_SHOWN_ARMS]
    columns = {
        f"Took {level}": [f"{count:,}" for count in row]
        for level, row in zip(treatment.levels, counts, strict=False)
    }
    reached = " to ".join(sorted({f"{end(answer.fit.shares.u_reached):.2f}" for end in (min, max)}))
    footnote = (
        f"First-stage F (Cragg-Donald): {number(answer.first_stage_f)}. "
        f"Rank reached: {reached}, of u_max = {u_max:g}."
    )
    if counts.size < answer.cell_rows.size:
        footnote += " The table first_stage has the levels that are not shown."
    table = pd.DataFrame({instrument.name: instrument.levels[:_MAX_SHOWN_ARMS], **columns})
    return Display(f"Rows by {instrument.name} and {treatment.name}", table, footnote)


def _refits(answer: Answer) -> Display:
    spec = answer.spec
    rows = [
        (
            term if order == 0 else "",
            f"{each.u_max:g}",
            float(hazard_ratio(each.estimates.values)[place]),
            _intervals(each.estimates, spec.inference.level)[place],
            "" if each.u_max == spec.tuning.u_max else p_value_text(each.change.p_values[place]),
        )
        for place, term in enumerate(answer.fit.iv.terms[: answer.n_effects])
        for order, each in enumerate(answer.fit.refits)
    ]
    level = percent(spec.inference.level)
    headings = ["Term", "u_max", "Hazard ratio", f"{level} interval", "p of change"]
    return Display(
        "Check on proportional hazards: only the earliest exits",
        pd.DataFrame(rows, columns=headings),
        "u_max is the share of exits used. A drift suggests that the ratio changes over time.",
    )
