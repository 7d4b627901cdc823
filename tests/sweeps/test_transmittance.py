"""`transmittance: true`, from its spec to its tables and figures."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from tests.support.specs import CHANNEL, GUIDE, MIRROR, RING, ROUGH_GUIDE, problems_in
from valleysweep import solver
from valleysweep.solver import Diagnostic
from valleysweep.sweeps import SpecWarning, draw, estimate, figures, save_figures
from valleysweep.sweeps._kinds.scatter import reasons
from valleysweep.sweeps._reports import summary_of
from valleysweep.sweeps._store.results import Results

TEE = ["A" * 29] * 5 + ["B" * 29] + ["A" * 14 + "B" + "A" * 14] * 14
DEAD_END = ["A" * 29] * 5 + ["A" * 14 + "B" * 15] + ["A" * 29] * 5
SEVERAL = {
    **GUIDE,
    "layouts": [*GUIDE["layouts"], {"rows": TEE}, {"rows": DEAD_END}, {"rows": ["AAA"]}],
    "frequencies": [1.85, 2.2],
}


@pytest.fixture(scope="module")
def several(solve):
    with pytest.warns(SpecWarning, match=r"layouts\[3\]: the layout has no port"):
        return solve(SEVERAL)


def mirrored(omega):
    materials = solver.Materials({"A": solver.Dielectric(11.56)}, wave="tm")
    array = solver.Array.picture(solver.simple_square("A", radius=0.2, materials=materials), CHANNEL, "V")
    return solver.transmittance(array.with_defects(solver.Defect(**MIRROR)), omega, tolerance=1e-3)


def lines_in(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_each_layout_has_its_own_ports_and_columns_that_sum_to_one_with_no_source(several):
    assert several.transmittance.dims == ("design", "layout", "frequency", "to_port", "from_port")
    assert "source" not in several.dims
    results = several.isel(design=0).sel(frequency=2.2)
    assert results.port_position.notnull().all("xy").sum("port").values.tolist() == [2, 3, 1, 0]
    assert np.round(results.port_position[0, :2].values / 14).tolist() == [[1, 0], [-1, 0]]
    sums = [[1, 1, np.nan], [1, 1, 1], [1, np.nan, np.nan], [np.nan] * 3]
    assert_allclose(results.transmittance.sum("to_port", min_count=1), sums, atol=5e-3)
    assert_allclose(results.transmittance[0, :2, :2], mirrored(2.2).transmittance[0], atol=1e-3)
    assert (results.transmittance_error[:3] < 0.01).all()


def test_with_no_mode_or_no_port_there_is_no_number_but_a_reason(several):
    results = several.isel(design=0)
    assert results.status == "done"
    assert results.transmittance.sel(frequency=1.85).isnull().all()
    assert ["no mode" in reason for reason in results.transmittance_reason.values[0]] == [True, False]
    assert all("no port" in reason for reason in results.transmittance_reason.values[3])
    assert "as for layout 3: the layout has no port" in results.reason.item()
    assert re.search(r"as for layout 0 at Ω = 1.85: the arm of port \d has no mode", results.reason.item())


def test_a_job_with_no_port_at_all_is_refused():
    assert "no port: all its cells are alike" in problems_in({**GUIDE, "layouts": "uniform"})["layouts[0]"]


def test_disorder_that_fills_the_arms_is_warned_of():
    (warning,) = estimate({**GUIDE, "disorder": {"radius": 0.001}}).warnings
    assert warning.startswith("disorder.within")


def test_short_arms_say_how_long_they_should_be(solve):
    spec = {"kind": "scatter", "crystal": RING, "array": {"radius": 7}, "model": "point", "transmittance": True}
    results = solve({**spec, "frequencies": [4.5, 4.7]})
    assert (results.needed_length > 7).all()
    assert f"should be for about {float(results.needed_length.max()):.3g}" in results.reason.item()


def test_a_reason_keeps_the_longest_arm_and_other_warnings_in_whatever_order_parts_finish():
    short = [reasons.example("transmittance_rough", f"layout {n}", "it is short", 8 + n) for n in range(9)]
    other = Diagnostic("not_converged", "did not converge")
    for warnings in ([*short, other], [other, *reversed(short)]):
        assert set(reasons.worst_of_each_kind(warnings)) == {short[-1], other}


def test_the_table_has_each_pair_of_ports_and_the_summary_what_port_0_passes(several, tmp_path):
    names = [path.name for path in save_figures(several, tmp_path / "job")]
    assert names == [
        f"job-{name}" for name in ("transmittance.png", "transmittance-db.png", "layouts.png", "transmittance.csv")
    ]
    table = pd.read_csv(tmp_path / names[-1]).query("omega == 2.2")
    assert table.groupby("layout").size().tolist() == [4, 9, 1, 1]
    tee = several.transmittance.sel(frequency=2.2).isel(design=0, layout=1).values
    assert_allclose(table.query("layout == 1").pivot(index="to_port", columns="from_port")["transmittance"], tee)
    row = summary_of(Results(several)).table.query("layout == 1 and Ω == 2.2").iloc[0]
    assert_allclose(
        row[["reflectance", "transmittance", "to port 2"]].tolist(), [tee[0, 0], tee[1:, 0].sum(), tee[2, 0]], atol=1e-4
    )


def test_the_figure_has_the_median_and_the_spread_of_realisations_in_decibels_if_asked(solve):
    results = solve(ROUGH_GUIDE)
    passed = results.transmittance.sel(frequency=2.2).isel(design=0, layout=0, to_port=1, from_port=0).values
    assert np.ptp(passed) > 0.01
    drawn = figures(results)
    plan, spectrum = drawn["transmittance"].axes
    assert {"0", "1"} <= {text.get_text() for text in plan.texts}
    assert_allclose(lines_in(spectrum)["transmitted to port 1"], [np.nan, np.median(passed)])
    assert_allclose(spectrum.collections[-1].get_segments()[0][:, 1], np.percentile(passed, [10, 90]))
    in_decibels = lines_in(drawn["transmittance-db"].axes[1])["transmitted to port 1"]
    assert in_decibels[1] == pytest.approx(10 * np.log10(np.median(passed)))
    power = lines_in(drawn["power"].axes[0])["layout 0: picture, 1 defect"]
    assert_allclose(power, results.power.median("realisation").squeeze())


def test_loss_takes_from_a_column_and_the_designs_are_drawn_side_by_side(solve):
    materials = {"A": {"permittivity": 11.56}, "L": {"permittivity": {"real": 11.56, "imag": [0, 6]}}}
    layouts = [{"rows": CHANNEL, "defects": [{**MIRROR, "letter": "L"}]}]
    results = solve({**GUIDE, "crystal": {**GUIDE["crystal"], "materials": materials}, "layouts": layouts})
    shares = results.transmittance.isel(layout=0, frequency=0, from_port=0).values
    assert shares[0].sum() == pytest.approx(1, abs=3e-3)
    assert shares[1].sum() < 0.9
    assert_allclose(figures(results)["transmittance-by-design"].axes[0].lines[0].get_ydata(), shares[:, 1])


def test_the_solvers_own_result_is_drawn():
    found = mirrored([2.2, 2.3])
    drawn = lines_in(draw(found, Figure().subplots(), from_port=1, decibels=True))
    assert_allclose(drawn["reflected to port 1"], found.decibels[:, 1, 1])
