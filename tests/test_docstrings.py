"""The examples in the docstrings of the public names run, and print what they say."""

import doctest
import importlib
import inspect

import httpx
import pytest

from tests.support.running import no_workers
from tests.support.surface import PACKAGES


def docstrings_with_examples():
    """Each starts with the public names of its package, and must import anything else."""
    finder = doctest.DocTestFinder()
    for package in map(importlib.import_module, PACKAGES):
        public = {name: getattr(package, name) for name in package.__all__}
        found = doctest.DocTestFinder(recurse=False).find(package, globs=public)
        for name, thing in public.items():
            if inspect.isclass(thing) or inspect.isroutine(thing):
                found += finder.find(thing, f"{package.__name__}.{name}", module=False, globs=public)
        yield from (each for each in found if each.examples)


DOCSTRINGS = list(docstrings_with_examples())


def test_the_examples_of_functions_and_of_classes_are_found():
    assert {"valleysweep.solver.hexagonal", "valleysweep.solver.Cell"} <= {each.name for each in DOCSTRINGS}


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda each: each.name.removeprefix("valleysweep."))
def test_an_example_prints_what_its_docstring_says(docstring, tmp_path, monkeypatch):
    def refuse(*given):
        raise AssertionError("an example that needs a service must be marked `# doctest: +SKIP`")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", refuse)
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    with no_workers():
        runner.run(docstring, out=report.append)
    assert not runner.failures, "".join(report)
