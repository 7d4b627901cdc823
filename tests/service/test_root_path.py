"""A proxy's prefix cannot be a route of the service, since a request could then be read with or without the prefix."""

import pytest

from valleysweep.service._http import about, editor, jobs, metrics
from valleysweep.service._settings import read_root_path
from valleysweep.sweeps import SpecError


def test_no_top_level_route_is_accepted_as_a_root_path():
    paths = {route.path.split("/")[1] for module in (about, editor, jobs, metrics) for route in module.router.routes}
    assert {"jobs", "partners"} <= paths
    for path in paths:
        with pytest.raises(SpecError, match="path of the service itself"):
            read_root_path(path)
