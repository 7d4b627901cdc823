"""Jobs that follow from a design, the search of the list, and what is told of each design."""

import numpy as np
import pytest

from tests.support.processes import Service
from tests.support.specs import GAP_MAP, GUIDED_MAP, TINY

PAIR = {**TINY, "name": "Größe der Lücke", "crystal": {"family": "honeycomb", "mask": "D?", "radius": 0.1}}


def following(service, route, design=0, **keys):
    reply = service.http.post("/jobs", json=TINY | keys, params={"follows": route.split("/")[-1], "design": design})
    assert reply.status_code == 202, reply.text
    service.client.wait(reply.json()["id"])
    return reply.json()


def listed(service, **query):
    page = service.http.get("/jobs", params=query).json()
    return [job["name"] for job in page["jobs"]], [job["name"] for job in page["followers"]], page["total"]


@pytest.mark.slow
def test_followers_are_grouped_and_found_and_outlive_their_origin(scheduler, tmp_path):
    with Service(tmp_path, "--scheduler", scheduler) as service:
        head = service.finished(PAIR)
        service.finished({**TINY, "name": "apart", "crystal": {"family": "kagome", "mask": "DDN"}})
        first = following(service, head, 1, name="first")
        second = following(service, f"/jobs/{first['id']}", name="second")
        label = service.http.get(f"{head}/designs/1").json()["label"]
        assert first["follows"] == second["follows"] == {"job": head.split("/")[-1], "design": 1, "label": label}
    with Service(tmp_path, "--scheduler", scheduler) as service:
        family = [PAIR["name"]], ["first", "second"], 1
        assert listed(service) == (["second", "first", "apart", PAIR["name"]], [], 4)
        assert listed(service, grouped=True) == ([PAIR["name"], "apart"], ["first", "second"], 2)
        assert listed(service, grouped=True, offset=1) == (["apart"], [], 2)
        for words in ("LÜCKE grösse", "second", label, first["id"]):
            assert listed(service, grouped=True, search=words) == family
        assert listed(service, search="kagome bands") == (["apart"], [], 1)
        assert listed(service, search="kagome first") == listed(service, search="%") == ([], [], 0)
        service.http.delete(head)
        assert listed(service, grouped=True) == (["second", "first", "apart"], [], 3)
        assert service.client.job(first["id"]).follows is None


def test_a_job_cannot_follow_what_is_not_there(service):
    head, before = service.finished(PAIR).split("/")[-1], listed(service)[2]
    for field, query in (("follows", {"follows": "nothing"}), ("design", {"follows": head, "design": 2})):
        reply = service.http.post("/jobs", json=TINY, params=query)
        assert (reply.is_client_error, reply.json()["errors"][0]["field"]) == (True, field)
    assert listed(service)[2] == before


def test_the_invalid_designs_are_listed_with_their_reasons(service):
    route = service.finished(GAP_MAP)
    page = service.http.get(f"{route}/designs", params={"status": "invalid", "offset": 60, "limit": 10}).json()
    assert (page["total"], len(page["designs"])) == (64, 4)
    assert all("radius 0.11" in each["label"] and "overlap" in each["reason"] for each in page["designs"])
    assert service.http.get(f"{route}/designs", params={"status": "warned"}).json()["total"] == 0


def test_a_design_is_described_with_what_its_verdict_needs(service):
    route = service.finished({**GUIDED_MAP, "wave_speed": 343, "length_unit": "mm"})
    described, stored = service.http.get(f"{route}/designs/0").json(), service.client.results(route.split("/")[-1])
    (gap,) = described["gaps"]
    for name, variable in (("lower", "gap_lower"), ("proved", "gap_proved"), ("guided_upper", "guided_upper")):
        assert gap[name] == stored[variable].values[0, 0]
    assert described["clearance"] == pytest.approx(1 / np.sqrt(3) - 0.17 - 0.07)
    assert described["per_omega"]["hz"] == pytest.approx(343_000 / (2 * np.pi))
