"""What is installed, on which platform, and under which version."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.support.processes import ROOT
from valleysweep.sweeps._version import VERSION

# Each released commit, with the version that it reports. Add a line after a release; the version must then be raised.
RELEASES = {"76a367a": "0.1.0", "8dcd7d2": "0.1.0"}
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_the_version_is_above_that_of_every_release():
    assert Version(VERSION) > max(map(Version, RELEASES.values()))


def test_the_release_that_the_benchmarks_compare_with_is_listed():
    assert re.search(r"^RELEASED \S*= (\w+)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1] in RELEASES


def test_the_package_takes_its_version_from_the_source():
    assert "version" not in SETTINGS["project"]
    assert f'\nVERSION = "{VERSION}"\n' in (ROOT / SETTINGS["tool"]["hatch"]["version"]["path"]).read_text()


@pytest.mark.parametrize(
    ("system", "processor", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
        ("linux", "aarch64", False),
        ("linux", "ppc64le", False),
        ("win32", "ARM64", False),
    ],
)
def test_gdstk_is_required_only_where_it_has_a_wheel_and_is_an_extra_everywhere(system, processor, has_wheel):
    def includes_gdstk(lines):
        platform = {"sys_platform": system, "platform_machine": processor}
        listed = [each for each in map(Requirement, lines) if each.name == "gdstk"]
        return any(each.marker is None or each.marker.evaluate(platform) for each in listed)

    assert includes_gdstk(SETTINGS["project"]["dependencies"]) == has_wheel
    assert includes_gdstk(SETTINGS["project"]["optional-dependencies"]["gds"])


def find_newest_python(folder, installed):
    """Each stand-in for a Python prints its version, or fails if it has none."""
    for name, version in installed.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{f'echo {version}' if version else 'exit 127'}\n")
        path.chmod(0o755)
    variables = os.environ | {"PATH": str(folder / "bin"), "PYENV_ROOT": str(folder)}
    words = [sys.executable, ROOT / ".ci/newest_python.py"]
    return subprocess.run(words, env=variables, capture_output=True, text=True)


def test_ci_takes_the_newest_python_that_runs_and_fails_if_there_is_none_newer(tmp_path):
    none = find_newest_python(tmp_path, {"bin/python3.9": "3 9 0", "bin/python3.101": None})
    assert (none.returncode, "no Python newer" in none.stderr) == (1, True)
    found = find_newest_python(tmp_path, {"bin/python3.99": "3 99 0", "versions/a/bin/python3.100": "3 100 0"})
    assert found.stdout.strip() == str(tmp_path / "versions/a/bin/python3.100")
