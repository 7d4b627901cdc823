"""The routes of an editor answer a wrong spec with its errors, and never with a failure."""

import pytest

RODS = {"kind": "scatter", "crystal": {"family": "honeycomb", "mask": "N", "radii": [0.4, 0.125]}}


def test_a_ready_layout_has_no_clash_until_it_is_turned_upside_down(service):
    straight = service.http.post("/layouts", params={"across": 5}, json=RODS).json()["layouts"][0]
    assert (straight["name"], len(straight["rows"])) == ("straight", 5)
    found = [
        service.http.post("/clashes", json=RODS | {"layouts": [{"rows": rows}]}).json()["clashes"]["colliding"]
        for rows in (straight["rows"], straight["rows"][::-1])
    ]
    assert found[0] == {"pairs": 0, "clearance": None}
    assert found[1]["clearance"] < 0 < found[1]["pairs"]


@pytest.mark.parametrize("route", ["/layouts", "/clashes"])
@pytest.mark.parametrize("spec", [[1], RODS | {"kind": "bands"}, RODS | {"crystal": {"family": "square", "radius": 9}}])
def test_a_wrong_spec_is_answered_with_its_errors(service, route, spec):
    reply = service.http.post(route, json=spec)
    assert (reply.status_code, bool(reply.json()["errors"])) == (200, True)


def test_a_check_builds_the_typical_design_unless_it_is_told_not_to(service):
    found = [
        service.http.post("/checks", params=query, json=RODS | {"kind": "bands"}).json()
        for query in ({}, {"typical": False})
    ]
    assert [each["typical"] is None for each in found] == [False, True]
    assert found[1]["estimate"]["designs"] == 1
