"""Prints the path of the newest CPython on PATH or under pyenv, which must be newer than the one that runs this."""

import os
import re
import subprocess
import sys
from pathlib import Path

# Numba has no wheels for other implementations, nor for a version that is not yet released.
_QUESTION = (
    "import sys; assert sys.implementation.name == 'cpython' and sys.version_info.releaselevel == 'final'; "
    "print(*sys.version_info[:3])"
)


def candidates() -> set[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    return {path for folder in folders for path in folder.glob("python3.*") if _is_named_newer(path)}


def _is_named_newer(python: Path) -> bool:
    named = re.fullmatch(r"python3\.(\d+)", python.name)
    return named is not None and int(named[1]) > sys.version_info.minor


def version_of(python: Path) -> tuple[int, ...]:
    """Empty if it does not run, as pyenv's stand-in for a version that is not selected does not."""
    try:
        return tuple(map(int, subprocess.check_output([python, "-c", _QUESTION], stderr=subprocess.DEVNULL).split()))
    except (OSError, subprocess.CalledProcessError):
        return ()


if __name__ == "__main__":
    working = [(version, python) for python in candidates() if (version := version_of(python))]
    if not working:
        sys.exit(
            f"There is no Python newer than 3.{sys.version_info.minor} on PATH or under pyenv. "
            "Install one, or name the one to use in NEWEST_PYTHON."
        )
    print(max(working)[1])
