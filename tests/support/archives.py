"""The stores and job records that each release left, as archived by tests/fixtures/make.py."""

import json
import zipfile

from tests.support.processes import ROOT

FIRST, SECOND = "format-1", "store-8dcd7d2"
_FIRST_KINDS = {"gaps", "bands", "modes", "berry", "ribbon", "scatter"}
KINDS = {FIRST: _FIRST_KINDS, SECOND: _FIRST_KINDS | {"interface", "complex_bands", "optimise"}}


def unpack(name, folder):
    """Writes the service's store to `folder / "store"`, and returns its job records, newest first."""
    with zipfile.ZipFile(ROOT / f"tests/fixtures/{name}.zip") as archive:
        archive.extractall(folder)
    return json.loads((folder / "jobs.json").read_text())


def group_of(job, folder):
    return folder / f"store/{job['id']}.zarr"
