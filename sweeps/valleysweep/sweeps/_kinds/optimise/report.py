"""The summary of an `optimise` job, and what is served and saved of it."""

import math
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..._store.results import Results
from ..._views.report import MOST_ROWS, Report, Summary, as_yaml
from ..._views.units import HERTZ
from .views import NOT_GLOBAL, OBJECTIVES, OptimumView, optima_figure, ranked

_MOST_DRAWN = 4
# An optimum keeps 1e-7 of its cell clear of each limit, and still meets it when it is written to so many digits.
_DIGITS = 9


def _summary(results: Results) -> Summary:
    designs = ranked(results)
    optima = [OptimumView(results, design=design) for design in designs[:MOST_ROWS]]
    notes = [NOT_GLOBAL] if optima else []
    notes += [f"{len(designs) - MOST_ROWS:,} more classes are in the CSV table."] * (len(designs) > MOST_ROWS)
    if optima and optima[0].numbers()["objective"] > 0:
        notes += _about_the_best(optima[0])
    maximise = results.dataset.attrs["spec"]["maximise"]
    title = f"The optimum of {OBJECTIVES[maximise]} in each symmetry class"
    return Summary(title, pd.DataFrame([_row(optimum) for optimum in optima]), "\n".join(notes))


def _row(optimum: OptimumView) -> dict[str, Any]:
    verdict, numbers, designs = optimum.results.verdict(optimum.design), optimum.numbers(), optimum.results.job.designs
    maximise, prefix = optimum.kind.spec.maximise, "guided_" * (optimum.kind.spec.maximise == "guided")
    ends = numbers[f"{prefix}lower"], numbers[f"{prefix}upper"]
    in_hertz = maximise == "width" and "width_hz" in numbers
    return {
        **({"family": verdict["family"]} if len(designs.blocks) > 1 else {}),
        "mask": verdict["mask"] + " (!)" * bool(verdict["reason"]),
        **{designs.heading(name): verdict["parameters"].get(name, math.nan) for name in designs.swept},
        "gap": numbers["gap"],
        **optimum.units.short_span(*ends),
        maximise: numbers["objective"],
        **({"width in hertz": optimum.units.written(HERTZ, numbers["width_hz"])} if in_hertz else {}),
        **({"valley_chern": numbers["valley_chern"]} if "valley_chern" in numbers else {}),
        "proved": math.floor(1000 * numbers["proved"]) / 1000 if numbers["relative"] else math.nan,
        "reached": f"{numbers['reached']} of {numbers['starts']}",
    }


def _about_the_best(optimum: OptimumView) -> list[str]:
    designs, objective = optimum.results.job.designs, optimum.numbers()["objective"]
    limits = ", ".join(optimum.limits())
    lines = [
        "",
        f"The best is design {optimum.design}. "
        + (f"It is limited by {limits}." if limits else "No bound or constraint limits it."),
    ]
    errors = zip(optimum.names, *(optimum.by_free(f"error_{key}") for key in ("step", "cost", "shift")), strict=True)
    for name, step, cost, shift in (error for error in errors if error[1] > 0):
        size = f"{step:.2g} {designs.unit_of(name)}".strip()
        lines.append(
            f"An error of {size} in {name} costs {cost / objective:.2%} of the objective, "
            f"and shifts the centre by {shift:.2%}."
        )
    return [*lines, "Its keys, for use in any other job, are saved with the figures as NAME-optimum.yaml."]


def _best_keys(results: Results) -> str:
    best = OptimumView(results)
    return as_yaml(_rounded(best.kind.written(best.design))) if best.numbers()["objective"] > 0 else ""


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def _figure(results: Results) -> Figure:
    designs = ranked(results) or [results.design(None)]
    note = f"These are the best {_MOST_DRAWN} of {len(designs):,} classes." * (len(designs) > _MOST_DRAWN)
    return optima_figure([OptimumView(results, design=design) for design in designs[:_MOST_DRAWN]], note)


REPORT = Report(
    summary=_summary,
    views=[OptimumView],
    figures={"optimum": _figure},
    tables={"optimum": OptimumView},
    specs={"optimum": _best_keys},
)
