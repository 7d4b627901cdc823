"""The manual's examples run, and its references are complete."""

import re
import subprocess
import sys
from dataclasses import asdict

import pytest

from tests.support import specs
from tests.support.processes import ROOT, environment
from valleysweep.service._settings import ServiceLimits
from valleysweep.sweeps import estimate
from valleysweep.sweeps._job import COMMON_VARIABLES, load_job
from valleysweep.sweeps._registry import spec_types
from valleysweep.sweeps._spec.crystal import LONGEST_NAME
from valleysweep.sweeps._spec.fields import leaves
from valleysweep.sweeps._spec.formulas import LONGEST_FORMULA

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(name), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    ("page", "quotes"),
    [
        ("docs/tutorial.md", ["6.84", "9.14", "19.294", "Reused 2 of 9 designs", "finer-parameter-map.png"]),
        ("docs/worked-example.md", ["4.48314", "4.97795", "0.295", "0.4605", "guide-field.png"]),
        ("docs/python.md", ["4.4831"]),
        ("README.md", ["Ω = "]),
    ],
    ids=["tutorial", "worked-example", "python", "readme"],
)
def test_a_page_runs_and_prints_the_numbers_that_it_quotes(page, quotes, service, scheduler, tmp_path):
    for spec in blocks(page, "yaml"):
        (tmp_path / spec.split()[1]).write_text(spec)
    variables = environment(VALLEYSWEEP_URL=service.url, VALLEYSWEEP_SCHEDULER=scheduler, no_proxy="*")
    shell, python = ("\n".join(blocks(page, language)) for language in ("sh", "python"))
    printed = ""
    for words in (["bash", "-ec", shell], [sys.executable, "-c", python]):
        done = subprocess.run(words, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    for quoted in quotes:
        assert quoted in printed
        assert quoted in text_of(page)


@pytest.mark.parametrize(
    "spec",
    [
        *sorted((ROOT / "examples").rglob("*.yaml")),
        *blocks("docs/spec.md", "yaml"),
    ],
    ids=lambda spec: getattr(spec, "stem", "docs"),
)
def test_every_example_is_a_valid_job(spec):
    assert estimate(spec.encode() if isinstance(spec, str) else spec).invalid_designs == 0


def test_the_references_name_every_key_limit_variable_and_route(service):
    wanted = [("spec", f"`{key}`") for spec in spec_types().values() for key in spec.model_fields]
    wanted += [("spec", f"| `{name}` | {value:,} |") for name, value in asdict(ServiceLimits()).items()]
    guides = specs.GUIDED_MAP, specs.INTERFACE, specs.COMPLEX_BANDS, specs.ROUGH_GUIDE, specs.OPTIMISE
    for spec in (specs.VALLEY_MAP, specs.BANDS, specs.MODES, specs.BERRY, specs.RIBBON, specs.SCATTER, *guides):
        wanted += [("results", f"`{name}`") for name in load_job(spec).kind.layout().stored]
    wanted += [("results", f"`{name}`") for name in COMMON_VARIABLES]
    routes = service.http.get("/openapi.json").json()["paths"]
    wanted += [("service", f"`{method.upper()} {path}`") for path, methods in routes.items() for method in methods]
    assert [(page, words) for page, words in wanted if words not in text_of(f"docs/{page}.md")] == []


def test_the_table_of_fixed_limits_has_every_bound_that_a_spec_is_held_to():
    """Bounds below 30 say what a key is, as that a pair has two entries, and those from 2³¹ are of the machine."""
    wanted = {(LONGEST_FORMULA, "formula"), (LONGEST_NAME, "name of a parameter")}
    for spec in spec_types().values():
        for path, bound in leaves(spec.model_json_schema()):
            if path[-1] in ("le", "maximum", "maxLength", "maxItems", "maxProperties") and 30 <= bound < 2**31 - 1:
                key = [path[place + 1] for place, step in enumerate(path) if step == "properties"][-1]
                wanted.add((bound, f"`{key}`"))
    rows = re.findall(r"^\| ([\d,]+) \| (.*) \|$", text_of("docs/spec.md"), re.MULTILINE)
    assert {"`starts`", "`parameters`"} <= {words for _, words in wanted}
    assert [each for each in wanted if not any(n == f"{each[0]:,}" and each[1] in said for n, said in rows)] == []


def test_every_link_leads_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", text_of(page))]
    assert [link for page, link in links if not (page.parent / link).exists()] == []
