"""The summary of a `complex_bands` job, and what is served and saved of it."""

import math

import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import HEADINGS
from .views import ComplexBandsView


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        view = ComplexBandsView(results, design)
        slowest = next(view.tables()).query("wave == 0")
        real, unit = slowest["wavenumber_real"], f"per {view.units.length or 'length'}"
        # Where symmetry makes the real part zero, what is left of it is rounding error.
        real = real.where((real * math.hypot(*view.cell.lattice.second)).abs() > 1e-8, 0.0)
        columns = {"κ·α₁ (rad)": slowest["phase"], "amplitude factor per row": slowest["decay"]}
        columns |= {f"Re κ ({unit})": real, f"Im κ ({unit})": slowest["wavenumber_imag"]}
        return slowest.filter(["omega", *HEADINGS]).assign(**columns)

    note = "A wave propagates where its amplitude factor is 1."
    return summary_by_design(results, "The Bloch wave that decays most slowly along α₂", rows_of, note)


REPORT = Report(
    summary=_summary,
    views=[ComplexBandsView],
    figures={"complex-bands": lambda results: ComplexBandsView(results).figure()},
    tables={"complex-bands": ComplexBandsView},
)
