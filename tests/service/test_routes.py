"""The routes, over real HTTP."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.support.processes import eventually
from tests.support.specs import (
    BANDS,
    BERRY,
    COMPLEX_BANDS,
    GAP_MAP,
    GUIDED_MAP,
    INTERFACE,
    MODES,
    OPTIMISE,
    RIBBON,
    RING,
    SCATTER,
    TINY,
    TWO_RADII,
    VALLEY_MAP,
)


@pytest.fixture(scope="module")
def gap_job(service):
    return service.finished(GAP_MAP)


def test_a_job_is_accepted_located_and_finished(service):
    reply = service.http.post("/jobs", json=TINY)
    assert reply.status_code == 202
    service.client.wait(reply.json()["id"])
    job = service.http.get(reply.headers["Location"]).json()
    assert (job["status"], job["progress"]) == ("succeeded", {"done": 1, "total": 1})
    assert job["spec"]["crystal"]["radius"] == 0.1


@pytest.mark.parametrize("route", ["/jobs", "/estimates"])
def test_a_wrong_spec_gets_a_problem_document_and_makes_no_job(service, route):
    before = service.http.get("/jobs").json()["total"]
    reply = service.http.post(route, json={**TINY, "crystal": {**RING, "radius": -1}})
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert reply.json()["errors"] == [{"field": "crystal.radius", "cause": "must be positive, not -1", "code": ""}]
    assert service.http.get("/jobs").json()["total"] == before


def test_the_gap_map_is_ranked_and_paged_and_its_csv_is_whole(service, gap_job):
    page = service.http.get(f"{gap_job}/gap-map", params={"sort": "width", "limit": 3, "offset": 1}).json()
    whole = pd.read_csv(io.StringIO(service.http.get(f"{gap_job}/gap-map?format=csv&limit=3").text))
    assert list(whole)[:9] == ["design", "family", "mask", "radius", "gap", "lower", "upper", "width", "relative"]
    assert (page["total"], page["partial"], len(whole)) == (64 * 3 * 2, False, 64 * 3 * 2)
    assert_allclose([row["width"] for row in page["rows"]], whole["width"].nlargest(4)[1:])


@pytest.mark.parametrize(
    ("query", "condition"),
    [
        ({"contains": 4.9}, "lower < 4.9 < upper"),
        ({"contains_hz": 260}, "lower_hz < 260 < upper_hz"),
        ({"min_width": 0.2, "gap": 1}, "width >= 0.2 and gap == 1"),
        ({"mask": "dn????", "only_open": True}, "mask.str.startswith('DN') and width > 0"),
    ],
)
def test_filters_keep_what_they_say(service, gap_job, query, condition):
    whole = pd.DataFrame(service.http.get(f"{gap_job}/gap-map").json()["rows"]).query(condition)
    rows = service.http.get(f"{gap_job}/gap-map", params=query).json()["rows"]
    assert 0 < len(rows) < 200
    assert [(row["design"], row["gap"]) for row in rows] == list(zip(whole["design"], whole["gap"], strict=True))


@pytest.mark.parametrize(
    ("route", "status", "field"),
    [
        ("/gap-map?min_widht=1", 422, "min_widht"),
        ("/gap-map?gap=9", 422, "gap"),
        ("/gap-map?contains=nan", 422, "contains"),
        ("/bands", 422, "kind"),
        ("0/gap-map", 404, "id"),
    ],
)
def test_a_wrong_query_names_its_field(service, gap_job, route, status, field):
    reply = service.http.get(gap_job + route)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (status, field)


def test_bands_are_the_same_in_every_format(service):
    route = f"{service.finished(BANDS)}/bands?design=1&format="
    data = service.http.get(route + "json").json()
    assert [corner["label"] for corner in data["corners"]] == ["G", "M", "K", "G"]
    assert data["omega"][data["corners"][2]["index"]][0] == pytest.approx(4.48313, rel=1e-5)
    assert_allclose(np.load(io.BytesIO(service.http.get(route + "npz").content))["omega"], data["omega"])
    assert_allclose(pd.read_csv(io.StringIO(service.http.get(route + "csv").text)).iloc[:, 4:], data["omega"])
    assert service.http.get(route + "png").content.startswith(b"\x89PNG")
    assert "DNDNDN" in service.http.get(route + "svg").text


def test_xarray_reads_the_group_over_http_and_from_the_archive(service, gap_job, solve, tmp_path):
    zipfile.ZipFile(io.BytesIO(service.http.get(f"{gap_job}/archive.zip").content)).extractall(tmp_path)
    for location in (tmp_path, f"{service.url}{gap_job}/zarr"):
        xr.testing.assert_identical(xr.open_zarr(location, chunks=None), solve(GAP_MAP))


def test_the_service_describes_its_families_and_its_health(service):
    families = {family["family"]: family for family in service.http.get("/families").json()}
    assert list(families) == ["hexagonal", "square", "honeycomb", "kagome", "triangular", "simple_square", "custom"]
    assert families["hexagonal"]["parameters"]["ring_radius"] == 0.2
    eventually(lambda: service.http.get("/health").json()["cluster"]["workers"] == 2)
    assert service.http.get("/health").json()["status"] == "ok"


def test_an_arrays_field_and_power_are_served_in_slices(service, solve):
    job, stored = service.finished(SCATTER), solve(SCATTER).isel(design=0)
    field = np.load(io.BytesIO(service.http.get(f"{job}/field?layout=2&frequency=1&source=1&format=npz").content))
    assert_allclose(field["field"], stored.field.isel(layout=2, frequency=1, source=1), atol=1e-12)
    assert (field["omega"], len(field["cells"])) == (4.7, 5)
    power = service.http.get(f"{job}/power?gate=1&source=0").json()
    assert_allclose(power["power"], stored.power.isel(gate=[1], source=[0]), atol=1e-12)
    assert_allclose([power["gaps"][0]["lower"], power["gaps"][0]["upper"]], [4.48313, 4.97795], rtol=1e-5)
    assert len(pd.read_csv(io.StringIO(service.http.get(f"{job}/power?format=csv").text))) == 3 * 2 * 2
    assert "Re φ" in service.http.get(f"{job}/field?format=svg&part=real&layout=0").text
    assert "bulk gap" in service.http.get(f"{job}/power?format=svg").text
    assert service.http.get(f"{job}/field?layout=3").json()["errors"][0]["field"] == "layout"


def test_the_gap_map_ranks_and_colours_by_valley_chern_number(service):
    job = service.finished(VALLEY_MAP)
    rows = service.http.get(f"{job}/gap-map?sort=valley_chern&classes=true&min_valley_chern=0.1").json()["rows"]
    sizes = [abs(row["valley_chern"]) for row in rows]
    assert sizes == sorted(sizes, reverse=True)
    assert (rows[-1]["mask"], rows[-1]["partner"]) == ("DNDNDN", "NDNDND")
    assert "valley Chern number" in service.http.get(f"{job}/gap-map?metric=valley_chern&format=svg").text


def test_interfaces_and_complex_bands_are_served_as_data_and_pictures(service):
    guide, waves = (service.finished({**spec, "wave_speed": 343}) for spec in (INTERFACE, COMPLEX_BANDS))
    found = service.http.get(f"{guide}/interface").json()
    assert found["frequency_hz"][0][1][0] == pytest.approx(3.7604517 * 343 / (2 * np.pi), rel=1e-4)
    mode = service.http.get(f"{guide}/field?side=1&phase=0").json()
    assert (mode["omega"], np.shape(mode["field"]["real"])) == (found["omega"][1][0][0], (64, 16))
    for query in ("side=2", "phase=0", "mode=1", "band=1"):
        assert service.http.get(f"{guide}/field?{query}").json()["errors"][0]["field"] == query.split("=")[0]
    one = service.http.get(f"{waves}/complex-bands?phase=1").json()
    assert np.exp(-np.array(one["wavenumber"]["imag"][1][0][0])) == pytest.approx(one["decay"][1][0][0])
    assert one["phase"] == [2.0]
    for route, words in [
        (f"{guide}/interface", "single-mode over"),
        (f"{guide}/field", "side 0"),
        (f"{waves}/complex-bands", "slowest decay in a gap"),
    ]:
        assert words in service.http.get(route, params={"format": "svg"}).text
        assert len(pd.read_csv(io.StringIO(service.http.get(route, params={"format": "csv"}).text))) > 2
        assert np.load(io.BytesIO(service.http.get(route, params={"format": "npz"}).content))["omega"].size


def test_a_gap_map_is_ranked_filtered_and_coloured_by_its_guided_ranges(service):
    job = service.finished(GUIDED_MAP)

    def designs(query):
        return [row["design"] for row in service.http.get(f"{job}/gap-map?{query}").json()["rows"]]

    assert (designs("sort=width"), designs("sort=guided"), designs("min_guided=0.02")) == ([1, 0], [0, 1], [0])
    assert service.http.get(f"{job}/gap-map/grid?metric=guided").json()["value"][0][0] == pytest.approx(0.051, abs=1e-3)
    assert "single-mode bandwidth" in service.http.get(f"{job}/figures/guided-map?format=svg").text
    plain = service.finished({**GUIDED_MAP, "guiding": False})
    assert service.http.get(f"{plain}/gap-map?min_guided=0.02").json()["errors"][0]["field"] == "guiding"


def test_a_sweep_of_two_values_is_mapped_and_says_where_its_winner_lies(service):
    job = service.finished(TWO_RADII)
    ranked = service.http.get(f"{job}/gap-map?classes=true").json()
    (winner,), (edges,) = ranked["rows"], ranked["edges"]
    assert winner["on_edge"] == ", ".join(f"{edge['name']} {edge['end']}" for edge in edges) != ""
    assert ranked["optimise"]["maximise"] == "width"
    (panel,) = service.http.get(f"{job}/parameter-map?x=radius_2").json()["panels"]
    assert (panel["x"], panel["best"]["design"]) == ([0.085, 0.17], winner["design"])
    points = service.http.get(f"{job}/gap-scatter?x=width").json()
    assert points["x"]["values"][points["best"]] == pytest.approx(winner["width"], rel=1e-5)
    for route in ("parameter-map", "gap-scatter"):
        assert len(pd.read_csv(io.StringIO(service.http.get(f"{job}/{route}?format=csv").text))) == 4
        assert (
            service.http.get(f"{job}/{route}?format=png").content == service.http.get(f"{job}/figures/{route}").content
        )
        assert service.http.get(f"{job}/{route}?x=spread").json()["errors"][0]["field"] == "x"


def test_modes_curvature_and_ribbons_are_served_as_data_and_pictures(service):
    modes, berry, ribbon = (service.finished(spec) for spec in (MODES, BERRY, RIBBON))
    assert service.http.get(f"{modes}/field?kappa=0&band=2").json()["omega"] == pytest.approx(4.97795, rel=1e-5)
    assert service.http.get(f"{modes}/field?layout=0").json()["errors"][0]["field"] == "layout"
    assert service.http.get(f"{berry}/berry?design=1").json()["chern"] is None
    assert sorted(service.http.get(f"{ribbon}/ribbon").json()["interface"][2]) == ["middle", "outer"]
    assert np.shape(service.http.get(f"{ribbon}/field?phase=2&mode=1").json()["field"]["real"]) == (96, 16)
    assert service.http.get(f"{ribbon}/field?phase=2&mode=2").json()["errors"][0]["field"] == "mode"
    for route, words in [
        (f"{modes}/field", "rotation(120)"),
        (f"{berry}/berry", "Valley Chern number +0.29"),
        (f"{berry}/wilson", "Wilson loops of band 1"),
        (f"{ribbon}/ribbon", "outer interface"),
        (f"{ribbon}/field", "NDNDND"),
    ]:
        assert words in service.http.get(route, params={"format": "svg"}).text
        assert len(pd.read_csv(io.StringIO(service.http.get(route, params={"format": "csv"}).text))) > 2


@pytest.mark.slow
def test_the_best_optimum_is_served_with_its_keys_and_its_cell_is_what_is_exported(service):
    job = service.finished(OPTIMISE)
    best, table = service.http.get(f"{job}/optimum").json(), service.http.get(f"{job}/optimum?format=csv").text
    assert best["objective"] == pytest.approx(pd.read_csv(io.StringIO(table))["objective"].max())
    assert (best["lower_hz"] + best["upper_hz"]) / 2 == pytest.approx(8000, rel=1e-4)
    assert service.http.get(f"{job}/designs/{best['design']}").json()["crystal"] == best["spec"]["crystal"]
    drawn = pd.read_csv(io.StringIO(service.http.get(f"{job}/geometry?design={best['design']}").text))
    assert drawn["radius"].tolist() == pytest.approx(
        [best["parameters"]["share"] * best["parameters"]["lattice_constant"]] * 2
    )
    assert "limited by min_clearance" in service.http.get(f"{job}/optimum?format=svg").text
