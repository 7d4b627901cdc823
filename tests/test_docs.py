"""The manual's examples run, and its references are complete."""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import asdict

import pytest
import yaml

from tests.support import specs
from tests.support.processes import ROOT, environment
from valleysweep.service._settings import ServiceLimits
from valleysweep.sweeps import estimate
from valleysweep.sweeps._job import COMMON_VARIABLES, load_job
from valleysweep.sweeps._registry import spec_types
from valleysweep.sweeps._spec.crystal import LONGEST_NAME
from valleysweep.sweeps._spec.fields import leaves
from valleysweep.sweeps._spec.formulas import LONGEST_FORMULA
from valleysweep.sweeps._version import VERSION

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(name), re.DOTALL | re.MULTILINE)


def assert_prints_what_it_quotes(page, quotes, folder, **variables):
    for spec in blocks(page, "yaml"):
        (folder / spec.split()[1]).write_text(spec)
    printed = ""
    for language, interpreter in (("sh", ["bash", "-ec"]), ("python", [sys.executable, "-c"])):
        words = [*interpreter, "\n".join(blocks(page, language))]
        done = subprocess.run(words, cwd=folder, env=environment(**variables), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    for quoted in quotes:
        assert quoted in printed
        assert quoted in text_of(page)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "quotes"),
    [
        ("docs/tutorial.md", ["6.84", "9.14", "19.294", "Reused 2 of 9 designs", "finer-parameter-map.png"]),
        ("docs/worked-example.md", ["4.48314", "4.97795", "0.295", "0.4605", "guide-field.png"]),
    ],
    ids=["tutorial", "worked-example"],
)
def test_a_page_runs_and_prints_the_numbers_that_it_quotes(page, quotes, service, scheduler, tmp_path):
    variables = {"VALLEYSWEEP_URL": service.url, "VALLEYSWEEP_SCHEDULER": scheduler, "no_proxy": "*"}
    assert_prints_what_it_quotes(page, quotes, tmp_path, **variables)


@pytest.mark.parametrize(("page", "quotes"), [("docs/python.md", ["4.4831"]), ("README.md", ["Ω = "])])
def test_a_page_that_calls_only_the_solver_runs_without_a_cluster(page, quotes, tmp_path):
    assert_prints_what_it_quotes(page, quotes, tmp_path)


@pytest.mark.parametrize(
    "spec",
    [
        *sorted((ROOT / "examples").rglob("*.yaml")),
        *blocks("docs/spec.md", "yaml"),
        *blocks("docs/tuning.md", "yaml"),
    ],
    ids=lambda spec: getattr(spec, "stem", "docs"),
)
def test_every_example_is_a_valid_job(spec):
    assert estimate(spec.encode() if isinstance(spec, str) else spec).invalid_designs == 0


def test_the_references_name_every_key_limit_and_variable():
    wanted = [("spec", f"`{key}`") for spec in spec_types().values() for key in spec.model_fields]
    wanted += [("spec", f"| `{name}` | {value:,} |") for name, value in asdict(ServiceLimits()).items()]
    guides = specs.GUIDED_MAP, specs.INTERFACE, specs.COMPLEX_BANDS, specs.ROUGH_GUIDE, specs.OPTIMISE, specs.TUNE
    for spec in (specs.VALLEY_MAP, specs.BANDS, specs.MODES, specs.BERRY, specs.RIBBON, specs.SCATTER, *guides):
        wanted += [("results", f"`{name}`") for name in load_job(spec).kind.layout().stored]
    wanted += [("results", f"`{name}`") for name in COMMON_VARIABLES]
    assert [(page, words) for page, words in wanted if words not in text_of(f"docs/{page}.md")] == []


def test_the_reference_names_every_route(service):
    routes = service.http.get("/openapi.json").json()["paths"]
    wanted = [f"`{method.upper()} {path}`" for path, methods in routes.items() for method in methods]
    assert [words for words in wanted if words not in text_of("docs/service.md")] == []


def test_the_table_of_fixed_limits_has_every_bound_that_a_spec_is_held_to():
    """Bounds below 30 only describe a key, such as the length of a pair. Those from 2³¹ are limits of integers."""
    wanted = {(LONGEST_FORMULA, "formula"), (LONGEST_NAME, "name of a parameter")}
    for spec in spec_types().values():
        for path, bound in leaves(spec.model_json_schema()):
            if path[-1] in ("le", "maximum", "maxLength", "maxItems", "maxProperties") and 30 <= bound < 2**31 - 1:
                key = [path[place + 1] for place, step in enumerate(path) if step == "properties"][-1]
                wanted.add((bound, f"`{key}`"))
    rows = re.findall(r"^\| ([\d,]+) \| (.*) \|$", text_of("docs/spec.md"), re.MULTILINE)
    assert {"`starts`", "`parameters`"} <= {words for _, words in wanted}
    assert [each for each in wanted if not any(n == f"{each[0]:,}" and each[1] in said for n, said in rows)] == []


def anchors_of(page):
    """As GitHub makes them: a repeated heading gets a number."""
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", text_of(page)), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{anchor}-{n}" if n else anchor for anchor, count in counts.items() for n in range(count)}


def test_every_link_leads_to_a_file_and_a_heading_that_exist():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append((page.name, file, anchor))
    assert broken == []


def test_the_citation_has_the_version_of_the_package():
    assert yaml.safe_load(text_of("CITATION.cff"))["version"] == VERSION
