"""A kind of job is one place, and what is imported when."""

import json
import math
import subprocess
import sys
from typing import Literal

import pytest

from tests.support import specs
from tests.support.processes import ROOT, Service, at_start_up, command, environment, eventually
from valleysweep.sweeps import _inner
from valleysweep.sweeps._views.endpoint import Endpoint
from valleysweep.sweeps._views.queries import Query, Route
from valleysweep.sweeps._views.view import View

FILLING = math.pi * 0.2**2


@pytest.fixture
def with_toy(tmp_path):
    """Variables under which every process knows the toy kind."""
    return at_start_up(tmp_path / "site", f"import sys; sys.path.append({str(ROOT)!r}); import tests.support.toy_kind")


@pytest.fixture
def toy(tmp_path):
    crystal = {"family": "custom", "lattice": [[1, 0], [0, 1]], "positions": [[0, 0]], "radius": 0.2, "mask": "D"}
    return {"kind": "toy", "crystal": crystal, "folder": str(tmp_path)}


def test_a_kind_in_one_module_runs_from_the_command_line(toy, with_toy, tmp_path):
    (tmp_path / "go").touch()
    (tmp_path / "toy.json").write_text(json.dumps(toy))
    done = command("run", "toy.json", "--out", "toy.zarr", "--workers", 1, cwd=tmp_path, **with_toy)
    assert done.returncode == 0, done.stderr
    assert f"{3 * FILLING:.6g}" in done.stdout
    assert sorted(path.name for path in tmp_path.glob("toy-*")) == ["toy-multiples.csv", "toy-multiples.png"]


def test_a_kind_in_one_module_resumes_and_is_served(toy, with_toy, tmp_path):
    with Service(tmp_path, "--workers", 1, **with_toy) as service:
        route = f"/jobs/{service.client.submit(toy).id}"

        def get(path):
            return service.http.get(route + path)

        eventually(lambda: get("").json()["progress"]["done"] == 2)
        service.http.post(f"{route}/cancel").raise_for_status()
        eventually(lambda: get("").json()["status"] == "cancelled")
        (tmp_path / "go").touch()
        assert get("/toy").json() == {"partial": True, "filled": pytest.approx([FILLING, 2 * FILLING, None])}

        service.http.post(f"{route}/resume").raise_for_status()
        eventually(lambda: get("").json()["status"] == "succeeded")
        solves = (tmp_path / "solves").read_text().split()
        assert (solves.count("0"), solves.count("1")) == (1, 1)

        for path in ("/toy", "/field"):
            assert get(f"{path}?skip=2").json() == {"partial": False, "filled": pytest.approx([3 * FILLING])}
        assert get("/toy?format=csv").text.startswith("filled\n0.1256")
        assert get("/figures/multiples").content == get("/toy?format=png").content
        for path, cause in {
            "/toy?skp=1": "skip",
            "/field?band=1": "does not apply to a toy job",
            "/bands": "needs the results of a bands job",
        }.items():
            assert (get(path).status_code, cause in get(path).text) == (422, True)

        document = service.http.get("/openapi.json").json()
        parameters = {each["name"]: each for each in document["paths"]["/jobs/{id}/toy"]["get"]["parameters"]}
        assert parameters["skip"]["description"] == "How many multiples to leave out."
        assert "ToySpec" in document["components"]["schemas"]


class Counted(Query):
    row: int | None = None


class Named(Query):
    row: Literal["top"] | None = None


class Insistent(Query):
    column: int


@pytest.mark.parametrize(("other", "cause"), [(Named, "one type"), (Insistent, "needs a default")])
def test_views_that_share_a_path_must_agree_on_its_parameters(other, cause):
    views = {query.__name__: type("Some", (View,), {"route": Route("grid", query)}) for query in (Counted, other)}
    with pytest.raises(TypeError, match=cause):
        Endpoint("grid", views)


def loaded_by(code):
    listing = f"{code}\nimport sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, env=environment())
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_a_worker_loads_no_plotting_or_storage_for_any_kind():
    every = [specs.GAP_MAP, specs.BANDS, specs.MODES, specs.BERRY, specs.RIBBON, specs.SCATTER]
    every += [specs.GUIDED_MAP, specs.INTERFACE, specs.COMPLEX_BANDS]
    imports = "from valleysweep.sweeps._running.worker import CheckedJob"
    code = f"{imports}\nfor spec in {every!r}: CheckedJob.accepted(spec).layout"
    assert loaded_by(code) & {"matplotlib", "pandas", "xarray", "zarr"} == set()


def test_importing_the_packages_loads_no_plotting():
    code = "import valleysweep.solver, valleysweep.service; from valleysweep.sweeps import open_results, run"
    assert "matplotlib" not in loaded_by(code)


def test_a_door_has_only_the_names_that_it_lists():
    assert _inner.Endpoint is Endpoint
    assert not hasattr(_inner, "View")


def test_the_libraries_of_cad_formats_load_only_for_those_formats():
    code = "import valleysweep.service._cli.app, valleysweep.service._serve; from valleysweep.sweeps import export"
    assert loaded_by(code) & {"ezdxf", "gdstk"} == set()
