"""The explorer's own files. They hold no results, so they need no token."""

import importlib.util
from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

from valleysweep.sweeps._reports.drawing import colour_scales

from .._jobs.refusals import NotFound

_FOLDER = Path(__file__).parents[1] / "_explorer"
_FILES = {path.name: path for path in _FOLDER.iterdir()}
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> FileResponse:
    return await static("index.html")


@router.get("/static/plotly.js")
async def plotly() -> FileResponse:
    """The bundle that ships in the plotly package, which itself is never imported."""
    found = importlib.util.find_spec("plotly")
    assert found
    bundle = Path(found.origin or "").with_name("package_data") / "plotly.min.js"
    return FileResponse(bundle, headers={"Cache-Control": "max-age=86400"}, media_type=_MEDIA_TYPES[".js"])


@router.get("/static/colours.json")
async def colours() -> dict[str, list[tuple[float, str]]]:
    return colour_scales()


@router.get("/static/{name}")
async def static(name: str) -> FileResponse:
    if name not in _FILES:
        raise NotFound("path", "there is no such file")
    return FileResponse(
        _FILES[name], headers={"Cache-Control": "no-cache"}, media_type=_MEDIA_TYPES[_FILES[name].suffix]
    )
