"""The HTTP service, its Python client and the command line.

    with Client("http://127.0.0.1:8000") as client:
        job = client.wait(client.submit("spec.yaml"))
        results = client.results(job)   # an xarray dataset

Each name loads when it is first used, so that the command line starts quickly.
"""

from typing import TYPE_CHECKING

from valleysweep.sweeps._inner import on_first_use

if TYPE_CHECKING:
    from ._client import Client, ServiceError
    from ._schemas import Job
else:
    __getattr__ = on_first_use(__name__)
__all__ = ["Client", "Job", "ServiceError", "main"]


def main() -> None:
    """Run the `valleysweep` command with the arguments in `sys.argv`, and exit with its status."""
    from ._cli.app import app
    from ._cli.streams import spell_out_what_cannot_be_encoded

    spell_out_what_cannot_be_encoded()
    app(prog_name="valleysweep")
