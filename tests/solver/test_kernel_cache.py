"""Compiled kernels on disk: shared between processors, in folders that cannot be written, and if Numba changes."""

import os
import pickle
import platform
import subprocess
import sys

import numba
import pytest
from numba.core import caching, compiler, dispatcher, event

from valleysweep.solver import _compiled, _kernel_cache

SCRIPT = """
import sys
from ast import literal_eval
from numba.core import caching
from valleysweep.solver._compiled import kernel

@kernel
def twice(x):
    return 2 * x

if "--racing" in sys.argv:  # It looked at the cache before the other process wrote there, and writes its code last.
    caching.IndexDataCacheFile._load_index = lambda self: {}
    caching.IndexDataCacheFile._save_index = lambda self, overloads: None
number = literal_eval(sys.argv[1])
assert twice(number) == 2 * number
print("loaded" if twice.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    """Runs a process with one kernel. No account can write beside its source or in its home, since files block both."""
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    home = str(tmp_path / "home")
    own = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    own |= {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": str(tmp_path / "tmp")}

    def started(*words, **variables):
        words = [sys.executable, tmp_path / "script.py", *words]
        done = subprocess.run(words, env=own | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return started


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.nbc")}


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the second processor is an x86-64")
@pytest.mark.slow
def test_a_process_never_replaces_the_code_of_another_processor_or_signature(start, tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    oldest = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    assert start("1.5", **shared, **oldest)[0] == "compiled"
    first = contents(tmp_path)
    assert start("1.5", "--racing", **shared)[0] == "compiled"
    assert start("3", "--racing", **shared, **oldest)[0] == "compiled"
    assert len(first) == 1
    assert first.items() < contents(tmp_path).items()
    assert start("1.5", **shared, **oldest)[0] == "loaded"


@pytest.mark.slow
def test_with_no_cache_folder_kernels_are_kept_in_a_temporary_one_but_only_if_it_is_private(start, tmp_path):
    assert [start("1.5")[0], start("1.5")[0]] == ["compiled", "loaded"]
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)
    origin, said = start("1.5")
    assert origin == "compiled"
    assert "Set NUMBA_CACHE_DIR" in said


@pytest.mark.slow
def test_a_kernel_is_compiled_again_if_its_file_is_cut_short_or_its_source_has_changed(start, tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    start("1.5", **shared)
    ((path, content),) = contents(tmp_path).items()
    path.write_bytes(content[:100])
    assert [start("1.5", **shared)[0], start("1.5", **shared)[0]] == ["compiled", "loaded"]
    (tmp_path / "script.py").write_text(SCRIPT.replace("2 *", "3 *"))
    assert start("1.5", **shared)[0] == "compiled"


@pytest.mark.slow
def test_a_kernel_is_compiled_again_if_one_that_it_calls_in_another_file_has_changed(start, tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    other = "from valleysweep.solver._compiled import kernel\n@kernel\ndef factor():\n    return {}\n"
    script = SCRIPT.replace("import sys", "import sys\nfrom other import factor").replace("2 * x", "factor() * x")
    (tmp_path / "script.py").write_text(script.replace("2 * number", "factor.py_func() * number"))
    (tmp_path / "other.py").write_text(other.format(2))
    assert [start("1.5", **shared)[0], start("1.5", **shared)[0]] == ["compiled", "loaded"]
    (tmp_path / "other.py").write_text(other.format(30))
    assert start("1.5", **shared)[0] == "compiled"


def doubled(x):
    return 2 * x


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # Numba reads its variables again when it compiles.
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_kernel_cache, "_warned_of", set())


def cache_warnings(caplog):
    return [message for message in caplog.messages if "cache of compiled kernels failed" in message]


@pytest.mark.usefixtures("fresh_cache")
@pytest.mark.parametrize("change", ["removed", "other arguments"])
@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "InTreeCacheLocator"),
        (caching, "UserProvidedCacheLocator"),
        (caching, "IndexDataCacheFile"),
        (caching.IndexDataCacheFile, "_load_data"),
        (caching.IndexDataCacheFile, "_save_data"),
        (compiler.CompileResult, "_rebuild"),
        (compiler.CompileResult, "_reduce"),
    ],
)
def test_kernels_work_with_one_warning_if_a_private_name_of_numba_changes(owner, name, change, monkeypatch, caplog):
    assert _compiled.kernel(doubled)(1.5) == 3  # One signature is then loaded below, and the other is saved.
    assert cache_warnings(caplog) == []
    if change == "removed":
        monkeypatch.delattr(owner, name)
    else:
        monkeypatch.setattr(owner, name, lambda *, another: None)
    again = _compiled.kernel(doubled)
    assert (again(1.5), again(2)) == (3, 4)
    assert len(cache_warnings(caplog)) == 1


@pytest.mark.usefixtures("fresh_cache")
def test_numba_may_call_the_cache_with_other_arguments_or_by_new_methods(monkeypatch, caplog):
    monkeypatch.setattr(caching.NullCache, "prepare", lambda self: "ready", raising=False)
    cache = _compiled.kernel(doubled)._cache
    assert (cache.prepare(), cache.load_overload(1, 2, 3), cache.save_overload(result=1)) == ("ready", None, None)
    assert len(cache_warnings(caplog)) == 1


@pytest.mark.usefixtures("fresh_cache")
def test_a_dispatcher_that_keeps_its_cache_under_another_name_is_reported(monkeypatch, caplog):
    def renamed(self, *arguments, real=dispatcher.Dispatcher.__init__, **options):
        real(self, *arguments, **options)
        del self._cache

    monkeypatch.setattr(dispatcher.Dispatcher, "__init__", renamed)
    assert not hasattr(_compiled.kernel(doubled), "_cache")
    assert len(cache_warnings(caplog)) == 1


@pytest.mark.usefixtures("fresh_cache")
def test_a_file_that_holds_something_else_is_replaced(tmp_path):
    _compiled.kernel(doubled)(1.5)
    (path,) = contents(tmp_path)
    path.write_bytes(pickle.dumps(("no", "kernel")))
    first, second = _compiled.kernel(doubled), _compiled.kernel(doubled)
    assert (first(1.5), second(1.5)) == (3, 3)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_a_compile_event_with_other_contents_stops_no_compilation(monkeypatch):
    listeners = []
    monkeypatch.setattr(event, "register", lambda kind, listener: listeners.append(listener))
    _compiled._announce_compilation()
    listeners[0].notify(event.Event("numba:compile", event.EventStatus.START, data={}))
    assert not listeners[0].announced


@pytest.mark.slow
def test_the_solver_loads_and_compiles_if_numbas_private_modules_have_moved(start, tmp_path):
    moved = """
import numba
import numba.core.ccallback  # Numba would import it later, and it needs the cache where it was.
for name in ("caching", "event"):
    delattr(numba.core, name)
    sys.modules[f"numba.core.{name}"] = None
"""
    (tmp_path / "script.py").write_text(SCRIPT.replace("from numba.core import caching", moved))
    origin, said = start("1.5")
    assert (origin, said.count("cache of compiled kernels failed")) == ("compiled", 1)
