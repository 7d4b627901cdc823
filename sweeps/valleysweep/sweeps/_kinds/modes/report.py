"""The summary of a `modes` job, and what is served and saved of it."""

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import Units
from .views import ModeView


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        stored, units = results.dataset.isel(design=design), Units.of(results, design)
        omega, velocity = stored["omega"].values, stored["velocity"].values.reshape(-1, 2).round(4) + 0.0
        kappa, band = np.indices(omega.shape).reshape(2, -1)
        wavevectors = ["({:.4g}, {:.4g})".format(*each) for each in stored["wavevector"].values[kappa]]
        columns = {units.per_length("κ"): wavevectors, "band": band + 1, "omega": omega.ravel()}
        velocities = ["({:g}, {:g})".format(*each) for each in velocity]
        properties = {"group velocity / c": velocities, "symmetry": stored["symmetry"].values.ravel().tolist()}
        return pd.DataFrame({**columns, **units.columns(omega.ravel()), **properties})

    return summary_by_design(results, "The Bloch modes", rows_of, "c is the wave speed in the host.")


REPORT = Report(
    summary=_summary,
    views=[ModeView],
    figures={"modes": lambda results: ModeView(results).figure()},
)
