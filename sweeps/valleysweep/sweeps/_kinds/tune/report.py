"""The summary of a `tune` job, and what is served and saved of it."""

import pandas as pd

from valleysweep.solver._inner import SIZE_ERROR

from ..._store.results import Results
from ..._views.report import Report, Summary, as_yaml, summary_by_design
from .views import MISSES, NOT_THE_BEST, TuningView

_HEADINGS = ("miss", "between frequencies", f"sizes off by {SIZE_ERROR:.0%}", "one stuck switch")
_NOTE = (
    "A miss is the greatest difference between a transmittance and its goal. The last columns give it between the "
    f"goals' frequencies, and with flaws in the core. {NOT_THE_BEST} The changes are saved with the figures as "
    "NAME-changes.csv, and a job that solves the tuned array as NAME-tuned.yaml."
)


def _rows(view: TuningView) -> pd.DataFrame:
    rows, stored = [], view.stored
    for state in view.states if view.done else ():
        targets, before = view.tuner.targets[state], stored["transmittance_before"].values
        row = {"state": view.names[state]} if view.kind.spec.states else {}
        changes = {"inclusions changed": len(view.defects(state)), "miss before": float(targets.greatest_miss(before))}
        misses = {heading: float(stored[name][state]) for heading, name in zip(_HEADINGS, MISSES, strict=True)}
        rows.append(row | changes | misses)
    return pd.DataFrame(rows).dropna(axis="columns", how="all").round(4)


def _summary(results: Results) -> Summary:
    title = "How closely the tuned array meets its goals"
    return summary_by_design(results, title, lambda design: _rows(TuningView(results, design=design)), _NOTE)


def _tuned_keys(results: Results) -> str:
    return as_yaml(view.keys()) if (view := TuningView(results)).done else ""


REPORT = Report(
    summary=_summary,
    views=[TuningView],
    figures={"tuning": TuningView},
    tables={"changes": TuningView},
    specs={"tuned": _tuned_keys},
)
