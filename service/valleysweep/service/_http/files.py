"""The routes that serve a job's Zarr group itself."""

from fastapi import APIRouter, Response

from valleysweep.sweeps._inner import Inspector, checked_file, laid_out_root, refuse_damage, zipped

from .common import Jobs
from .._jobs.refusals import NotFound
from .results import PARTIAL_HEADER
from .streaming import CheckedStream

router = APIRouter(prefix="/jobs/{id}", tags=["results"])


@router.head("/zarr/{key:path}", include_in_schema=False)
@router.get("/zarr/{key:path}", responses={200: {"content": {"application/octet-stream": {}}}})
def zarr_file(id: str, key: str, manager: Jobs) -> Response:
    """One file of the group, so that `xarray.open_zarr` can read `/jobs/{id}/zarr`."""
    headers = _partial(id, manager)
    store = manager.group(id)
    if (content := checked_file(store, laid_out_root(store), key)) is None:
        raise NotFound("key", "the group has no such file")
    media_type = "application/json" if key.endswith(".json") else "application/octet-stream"
    return Response(content, headers=headers, media_type=media_type)


@router.get("/archive.zip", response_class=Response, responses={200: {"content": {"application/zip": {}}}})
def archive(id: str, manager: Jobs) -> Response:
    """The whole group, at the root of a zip archive."""
    headers = {**_partial(id, manager), "Content-Disposition": f'attachment; filename="{id}.zarr.zip"'}
    store = manager.group(id)
    if manager.get(id, with_spec=False).damaged:  # So that a second download is refused, and not broken off again.
        refuse_damage(Inspector(store, laid_out_root(store)).everything())
    return CheckedStream(manager, id, zipped(store), headers, "application/zip")


def _partial(id: str, manager: Jobs) -> dict[str, str]:
    progress = manager.get(id, with_spec=False).progress
    return {PARTIAL_HEADER: str(progress.done < progress.total).lower()}
