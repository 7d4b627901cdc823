"""A program written against a release keeps working: nothing public goes, moves or becomes required."""

import json

import pytest

from tests.support import surface
from tests.support.processes import ROOT

RELEASES = sorted((ROOT / "tests/fixtures").glob("surface-*.json"))


def broken_calls(old, new):
    """Why a call that fitted the parameters `old` might not fit `new`."""
    if old is None or new is None:
        return [] if old == new else ["changed between attribute and function"]
    positional = [[each.split()[0] for each in listed if "POSITIONAL" in each] for listed in (old, new)]
    faults = [] if positional[1][: len(positional[0])] == positional[0] else ["positions moved"]
    faults += [f"lost {each}" for each in old if not any(f"{other} ".startswith(f"{each} ") for other in new)]
    names = {each.split()[0] for each in old}
    added = [each.split() for each in new if each.split()[0] not in names]
    return faults + [f"now needs {words[0]}" for words in added if len(words) == 2 and "VAR_" not in words[1]]


def broken_options(old, new, owner):
    """`owner` gives the command or route to which an option belongs."""
    faults = [name for name, said in old.items() if new.get(name) not in (said, said.replace("required", "optional"))]
    known = set(map(owner, old))
    return faults + [name for name in new.keys() - old.keys() if new[name] == "required" and owner(name) in known]


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def test_every_name_takes_the_calls_that_it_took(released):
    now = surface.python_names()
    faults = {
        name: broken_calls(old, now[name]) if name in now else ["gone"] for name, old in released["python"].items()
    }
    assert {name: why for name, why in faults.items() if why} == {}


def test_every_command_keeps_its_flags(released):
    assert broken_options(released["flags"], surface.flags(), lambda name: name.split()[0]) == []


def test_every_route_keeps_its_parameters_and_every_spec_its_keys(released, service):
    document = service.http.get("/openapi.json").json()
    assert broken_options(released["routes"], surface.routes(document), lambda name: tuple(name.split()[:2])) == []
    assert set(released["keys"]) - set(surface.spec_keys(document)) == set()


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["b POSITIONAL_OR_KEYWORD 1", "a POSITIONAL_OR_KEYWORD"], "positions moved"),
        (["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 10"], "lost b POSITIONAL_OR_KEYWORD 1"),
        (["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1", "c KEYWORD_ONLY"], "now needs c"),
    ],
)
def test_the_comparison_sees_a_break(new, fault):
    assert len(RELEASES) >= 2
    assert broken_calls(["a POSITIONAL_OR_KEYWORD", "b POSITIONAL_OR_KEYWORD 1"], new) == [fault]
