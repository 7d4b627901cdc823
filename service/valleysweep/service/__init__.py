"""The HTTP service, its Python client and the command line.

    with Client("http://127.0.0.1:8000") as client:
        job = client.wait(client.submit("spec.yaml"))
        results = client.results(job)   # an xarray dataset

Each name loads when it is first used, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._client import Client, ServiceError
    from ._schemas import Job

__all__ = ["Client", "Job", "ServiceError", "main"]

_HOMES = {"Client": "._client", "ServiceError": "._client", "Job": "._schemas"}


def main() -> None:
    """Run the `valleysweep` command with the arguments in `sys.argv`, and exit with its status."""
    from ._cli.app import app
    from ._cli.streams import spell_out_what_cannot_be_encoded

    spell_out_what_cannot_be_encoded()
    app(prog_name="valleysweep")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
