"""The summary of an `interface` job, and what is served and saved of it."""

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.bulk import stop_below
from ..._views.report import MOST_ROWS, Report, Summary
from ..._views.units import HEADINGS, Units
from .views import InterfaceModeView, InterfaceView
from .work import InterfaceKind


def _sides(results: Results) -> pd.DataFrame:
    """A row for each side of each design that is done, the widest single-mode range first."""
    stored = results.dataset
    design, side = np.nonzero(np.repeat((results.status == "done")[:, None], stored.sizes["side"], axis=1))
    lower, upper = (stored[f"single_mode_{end}"].values[design, side, 0] for end in ("lower", "upper"))
    shares = {name: stored[name].values[design, side] for name in ("guided_share", "single_mode_share")}
    relative = np.where(shares["single_mode_share"] == 0, 0.0, 2 * (upper - lower) / (upper + lower))
    places = {"design": design, "side": side, "gap": stored["gap"].values[design]}
    table = pd.DataFrame(places | {"lower": lower, "upper": upper, "relative": relative} | shares)
    return table.sort_values("relative", ascending=False, kind="stable", ignore_index=True)


def _summary(results: Results) -> Summary:
    every = _sides(results)
    rows = []
    for row in every.head(MOST_ROWS).to_dict("records"):
        design, low, high = row["design"], row["lower"], row["upper"]
        words = {HEADINGS[name]: text for name, text in Units.of(results, design).words(low, high).items()}
        rows.append(
            {
                "design": results.label(design),
                "partner": results.dataset["partner"][[design]].values[0],
                "side": row["side"],
                "gap": row["gap"],
                **(words or {"Ω": "–" if np.isnan(low) else f"{low:.5g}–{high:.5g}"}),
                "bandwidth (%)": round(100 * row["relative"], 2),
                "gap guided (%)": round(100 * row["guided_share"], 1),
                "gap single-mode (%)": round(100 * row["single_mode_share"], 1),
            }
        )
    designs = every["design"].tolist()
    notes = ["The bandwidth is over the centre frequency. The last two columns are fractions of the shared gap."]
    notes += _stop_band_note(results, designs[0]) if designs else []
    notes += [f"{len(every) - MOST_ROWS:,} more sides are in the results."] if len(every) > MOST_ROWS else []
    return Summary("The widest single-mode range on each side of the interface", pd.DataFrame(rows), " ".join(notes))


def _stop_band_note(results: Results, design: int) -> list[str]:
    """If the gap was chosen by default, no mode has been sought below the cut-off of band 1."""
    kind, cell = results.kind_as("interface", InterfaceKind), results.cell(design)
    if kind.spec.gap is not None:
        return []
    top = min(stop_below(each, kind.spec.solver_model()) for each in (cell, kind.others(design, cell)[0]))
    if not top > 0:
        return []
    where = Units.of(results, design).phrase(top) or f"Ω = {top:.5g}"
    return [f"Both crystals also have a stop band below band 1, up to {where}. For the modes in it, give gap: 0."]


REPORT = Report(
    summary=_summary,
    views=[InterfaceView, InterfaceModeView],
    figures={"interface": lambda results: InterfaceView(results).figure()},
    tables={"interface": InterfaceView},
)
