"""The command, the route and the client give one file."""

import json
from importlib.util import find_spec

import pytest

from tests.support.running import invoke
from tests.support.specs import TINY
from valleysweep.service import ServiceError
from valleysweep.sweeps import SpecWarning, export


@pytest.fixture(scope="module")
def job(service):
    return service.finished({**TINY, "name": "Ω 格子"}).removeprefix("/jobs/")


def test_every_way_gives_the_same_file_and_says_what_it_holds(service, job, tmp_path):
    folder, options = service.store / f"{job}.zarr", {"block": (3, 2), "length_unit": "mm", "scale": 25}
    wanted = export(folder, tmp_path / "python.svg", **options, outline=False).read_bytes()
    assert service.client.export(job, tmp_path / "client.svg", **options, outline=False).read_bytes() == wanted
    for name, source in (("remote.svg", job), ("local.svg", folder)):
        flags = ["--block", "3x2", "--length-unit", "mm", "--scale", 25, "--no-outline", "--url", service.url]
        done = invoke("export", source, "--out", tmp_path / name, *flags)
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.startswith("Ω 格子: 3 × 2 cells of design 0 (DN), scaled by 25: 6 D, 6 N; ")
        assert (tmp_path / name).read_bytes() == wanted


def test_the_route_serves_each_format_and_passes_on_the_want_of_a_unit(service, job, tmp_path):
    has_gdstk = find_spec("gdstk") is not None
    assert service.http.get(f"/jobs/{job}/geometry").text.startswith("x,y,radius,letter\n")
    for format, start in (("dxf", b"  0\nSECTION"), ("svg", b"<?xml"), *[("gds", b"\0\x06\0\x02")] * has_gdstk):
        reply = service.http.get(f"/jobs/{job}/geometry?format={format}")
        assert reply.content.startswith(start)
        assert f'geometry.{format}"' in reply.headers["content-disposition"]
        assert json.loads(reply.headers["Valleysweep-Warnings"])[0].startswith("length_unit:")
    with pytest.warns(SpecWarning, match="unitless"):
        service.client.export(job, tmp_path / "a.dxf")


def test_a_wrong_call_is_refused_by_name(service, job, tmp_path):
    for query in ("format=png", "block=3", "block=9999x9999", "layout=0", "design=7", "scale=nan", "desing=0"):
        reply = service.http.get(f"/jobs/{job}/geometry?{query}")
        assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, query.partition("=")[0])
    with pytest.raises(ServiceError, match="out: must end in"):
        service.client.export(job, tmp_path / "a.pdf")
    for source, cause in ((tmp_path, "holds no results"), ("nothing", "no such job")):
        done = invoke("export", source, "--out", tmp_path / "a.csv", "--url", service.url)
        assert (done.returncode, cause in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
