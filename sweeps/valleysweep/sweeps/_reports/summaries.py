"""For each kind of job, the short table that a person reads first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._store.results import Results, evenly
from .bands import BandsView
from .gap_table import GapFilter
from .gaps import GapMapView
from .power import PowerView
from .ribbon import RibbonView

_MOST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Summary:
    title: str
    table: pd.DataFrame
    footnote: str = ""


def gaps_summary(results: Results) -> Summary:
    view = GapMapView(results, GapFilter(only_open=True), sort="width", classes=True)
    frame = view.table.frame(view.rows[:_MOST_ROWS], members=True)
    frame["mask"] += np.where(frame["reason"] == "", "", " (!)")
    hidden = ["design", "state", "status", "reason", "error_estimate", "width_hz"]
    hidden += ["family"] if len(results.job.designs.blocks) == 1 else []
    closed = len(view.table.classes) - len(view.rows)
    notes = [
        f"{len(view.rows) - _MOST_ROWS:,} more classes are in the CSV table." if len(view.rows) > _MOST_ROWS else "",
        f"No gap was found in {closed:,} of the {len(view.table.classes):,} classes." if closed else "",
        "(!) marks a design with a warning." if (frame["reason"] != "").any() else "",
    ]
    table = frame.drop(columns=hidden, errors="ignore")
    return Summary("The widest gap of each symmetry class", table, " ".join(filter(None, notes)))


def bands_summary(results: Results) -> Summary:
    designs, note = results.spread(_MOST_ROWS)
    rows = []
    for design in designs:
        omega, verdict = pd.DataFrame(BandsView(results, design).omega[:, :6]), results.verdict(design)
        spans = {
            f"band {band + 1}": f"{omega[band].min():.5g}–{omega[band].max():.5g}" for band in range(omega.shape[1])
        }
        rows.append({"design": results.label(design), "order": verdict["order"], **spans})
    return Summary("The range of Ω in each band, over these wavevectors", pd.DataFrame(rows), note)


def scatter_summary(results: Results) -> Summary:
    designs, note = results.spread(_MOST_ROWS)
    table = pd.concat(next(PowerView(results, design).tables()) for design in designs)
    table = table.dropna(axis=1, how="all").drop(columns=[name for name in table if str(name).startswith("probe_")])
    table = table.drop(columns=[name for name in table if str(name).startswith("power_")][6:])
    more = f"{_MOST_ROWS} of {len(table):,} solves are shown." if len(table) > _MOST_ROWS else note
    return Summary("The solves", table.iloc[evenly(len(table), _MOST_ROWS)], more)


def modes_summary(results: Results) -> Summary:
    design = results.design(None)
    stored, rows = results.dataset.isel(design=design), []
    for kappa, band in list(np.ndindex(stored["omega"].shape))[:_MOST_ROWS]:
        at = stored.isel(kappa=kappa, band=band)
        place = {
            "wavevector": "({:.4g}, {:.4g})".format(*at["wavevector"].values),
            "band": band + 1,
            "omega": float(at["omega"]),
        }
        vx, vy = np.round(at["velocity"].values, 7) + 0.0
        rows.append(place | {"velocity_x": vx, "velocity_y": vy, "symmetry": str(at["symmetry"].values)})
    more = f"{_MOST_ROWS} of its {stored['omega'].size:,} modes are shown." * (stored["omega"].size > _MOST_ROWS)
    return Summary(f"The modes of {results.label(design)}", _with_hertz(pd.DataFrame(rows), results), more)


def berry_summary(results: Results) -> Summary:
    designs, note = results.spread(_MOST_ROWS)
    stored = results.dataset.isel(design=designs)
    columns = {name: stored[name].values for name in ("gap", "chern", "valley_chern", "valley_chern_error")}
    valleys = ["({:.4g}, {:.4g})".format(*valley) for valley in stored["valley"].values]
    table = pd.DataFrame({"design": [results.label(design) for design in designs], **columns, "valley": valleys})
    return Summary("The bands below the gap", table, note)


def ribbon_summary(results: Results) -> Summary:
    view = RibbonView(results)
    modes = next(view.tables()).drop(columns="design")
    guided = modes[modes["interface"] != "bulk"]
    counts = f"{len(guided):,} of the {len(modes):,} modes in the window live on an interface."
    title = f"The interface modes of {results.label(view.design)} over {view.partner}"
    return Summary(title, guided.iloc[evenly(len(guided), _MOST_ROWS)], counts)


def _with_hertz(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    if hertz := results.hertz_per_omega:
        table.insert(list(table).index("omega") + 1, "frequency_hz", table["omega"] * hertz)
    return table
