"""Specs that are valid but may not say what was meant, and specs with several things wrong."""

import json
import math

import numpy as np
import pytest
import yaml

from tests.support.running import invoke
from tests.support.specs import RING, ROUNDED, SCATTER
from valleysweep import solver
from valleysweep.solver._geometry.symmetry import symmetries
from valleysweep.sweeps import SpecError, SpecWarning, estimate, run
from valleysweep.sweeps._job import load_job
from valleysweep.sweeps._spec import rounding

HEXAGONAL = solver.Lattice.hexagonal().vectors.tolist()


def custom(lattice, positions, radius=0.01, key="positions"):
    crystal = {"family": "custom", "lattice": lattice, key: positions, "radius": radius, "mask": "D" * len(positions)}
    return {"kind": "gaps", "crystal": crystal}


def cell_of(spec):
    return next(load_job(spec).designs.cells([0]))


def problems_of(spec):
    with pytest.raises(SpecError) as raised:
        estimate(spec)
    return {problem.field: problem.cause for problem in raised.value.problems}


def test_fractional_positions_are_in_the_basis_of_the_lattice():
    spec = custom([[2, 0], [1, 3]], [[0, 0], [0.5, 0.25]], key="fractional_positions")
    assert cell_of(spec).positions == ((0, 0), (1.25, 0.75))
    assert load_job(spec).spec.as_data()["crystal"]["fractional_positions"] == [[0, 0], [0.5, 0.25]]
    spec["crystal"]["positions"] = [[0, 0], [1, 1]]
    assert "combined with positions" in problems_of(spec)["crystal.fractional_positions"]
    named = {"kind": "gaps", "crystal": {**RING, "fractional_positions": [[0, 0]]}}
    assert "does not apply" in problems_of(named)["crystal.fractional_positions"]


@pytest.mark.parametrize(
    "spec",
    [
        custom([[0.03, 0], [0, 0.03]], [[0, 0], [0.5, 0.5]], 0.006),
        custom(HEXAGONAL, [[1 / 3, 2 / 3], [2 / 3, 1 / 3]]),
        custom([[2, 0], [0, 2]], [[0, 0], [0.5, 0.5]]),
    ],
)
def test_fractions_given_as_positions_are_warned_of(spec):
    (note,) = estimate(spec).notes
    assert note.startswith("crystal.positions: positions are Cartesian")
    assert "fractional_positions" in note


@pytest.mark.parametrize("constant", [4e-7, 0.025, 420])
def test_a_refusal_that_fractions_would_explain_names_them(constant):
    spec = custom([[constant, 0], [0, constant]], [[0, 0], [0.5, 0.5]], 0.2 * constant)
    assert "fractional_positions" in str(problems_of(spec))


def rounded(numbers, digits):
    return [[float(f"{number:.{digits}g}") if abs(number) > 1e-12 else 0.0 for number in pair] for pair in numbers]


@pytest.mark.parametrize("digits", [3, 4, 6, 8])
@pytest.mark.parametrize("constant", [1, 0.02353, 420])
@pytest.mark.parametrize(
    "exact",
    [solver.honeycomb(), solver.kagome(), solver.hexagonal(ring_radius=0.3), solver.hexagonal(rotation_degrees=11)],
    ids=["honeycomb", "kagome", "ring", "turned"],
)
def test_the_numbers_offered_for_a_rounded_cell_restore_its_symmetry(exact, constant, digits):
    lattice, positions = (rounded(constant * np.array(x), digits) for x in (exact.lattice.vectors, exact.positions))
    spec = custom(lattice, positions, 0.01 * constant)
    typed = cell_of(spec)
    assert (typed.lattice.vectors.tolist(), np.array(typed.positions).tolist()) == (lattice, positions)
    if len(symmetries(typed)) == len(symmetries(exact)):
        assert estimate(spec).notes == ()
        return
    (warning,) = load_job(spec).warnings
    assert "almost symmetric" in warning
    spec["crystal"] |= yaml.safe_load("{" + warning.split("write ")[1] + "}")
    assert len(symmetries(cell_of(spec))) == len(symmetries(exact))
    assert np.array(cell_of(spec).positions) == pytest.approx(np.array(positions), abs=constant * 10.0 ** (1 - digits))
    assert load_job(spec).warnings == ()


@pytest.mark.parametrize(
    ("spec", "offered"),
    [
        (custom([[1, 0], [0.5, 0.866]], [[0, 0]]), "lattice: [[1, 0], [0.5, 0.86602540378]]"),
        (
            custom(HEXAGONAL, [[0.333, 0.667], [0.667, 0.333]], key="fractional_positions"),
            "fractional_positions: [[0.33333333333, 0.66666666667], [0.66666666667, 0.33333333333]]",
        ),
        (custom(HEXAGONAL, [[0, 0], [0.577, 0]]), "positions: [[0, 0], [0.57735026919, 0]]"),
    ],
)
def test_short_numbers_are_offered_back_as_typed(spec, offered):
    assert estimate(spec).notes[0].endswith(f"write {offered}")


@pytest.mark.parametrize(
    "spec",
    [
        custom(HEXAGONAL, solver.kagome().positions),
        custom([[1, 0], [0, 1.002]], [[0, 0]]),
        custom([[1, 0], [0.3, 0.95]], [[0, 0], [0.4, 0.2]]),
        custom(HEXAGONAL, [[0.2891234, 0], [-0.2891234, 0]]),
        custom([[1, 0], [0.5, math.sqrt(3) / 2 * 1.0001]], [[0, 0]]),
        custom([[0.03, 0], [0, 0.03]], [[0, 0], [0.015, 0.015]], 0.006),
        custom([[5, 0], [0, 5]], [[0, 0], [1, 1], [0, 1]]),
        {"kind": "modes", "crystal": RING, "wavevectors": ["K", [3.6286, 2.0944], [1e-4, 0]]},
    ],
)
def test_what_is_exact_or_deliberate_gets_no_warning(spec):
    assert estimate(spec).notes == ()


def test_the_quick_search_for_inexact_symmetries_agrees_with_the_full_one():
    """On supercells with vacancies, and with inclusions moved by a rounding's worth or on purpose."""
    rng, verdicts = np.random.default_rng(0), []
    matrices, _ = rounding._near_point_group(solver.Lattice.hexagonal(), 1e-9)
    for _ in range(150):
        side, motif = rng.integers(2, 5), np.array([[0, 0], [1 / 3, 1 / 3], [0.1, 0.47]])[: rng.integers(1, 4)]
        steps = (np.mgrid[:side, :side].reshape(2, -1).T[:, None] + motif).reshape(-1, 2) / side
        steps = rng.permutation(steps)[rng.integers(3) :]
        steps[-rng.integers(1, 3) :] += rng.choice([0, 1e-6, 8e-3, 3e-2]) * rng.uniform(-1, 1, 2)
        verdicts.append(max(each.misfit for each in rounding._near_maps(matrices, steps)) < 1e-12)
        assert rounding._lacks_inexact_maps(matrices, steps) == verdicts[-1]
    assert 30 < sum(verdicts) < 120


def test_a_warning_is_given_on_every_way_in(service, scheduler, tmp_path):
    (warning,) = estimate(ROUNDED).notes
    assert service.client.estimate(ROUNDED)["notes"] == [warning]
    for send in (service.client.submit, lambda spec: run(spec, tmp_path / "out", scheduler=scheduler)):
        with pytest.warns(SpecWarning) as caught:
            send(ROUNDED)
        assert [(str(each.message), each.filename) for each in caught] == [(warning, __file__)]
    (spec := tmp_path / "spec.json").write_text(json.dumps(ROUNDED))
    assert f"warning  {warning}" in invoke("check", spec).stdout
    assert invoke("submit", spec, "--url", service.url).stderr == f"Warning: {warning}\n"
    assert f"Warning: {warning}" in invoke("run", spec, "--out", tmp_path / "out", "--no-figures").stderr


def test_a_rounded_valley_is_warned_of():
    (note,) = estimate({"kind": "modes", "crystal": RING, "wavevectors": ["G", [3.6276, 2.0944]]}).notes
    assert note.startswith("wavevectors[1]: is almost K")


@pytest.mark.parametrize(
    ("name", "encoding", "called"),
    [
        *[(name, "gbk", "GBK") for name in ("声子晶体的带隙", "带隙", "六角晶格 测试 1")],
        *[(name, "cp1251", "Windows-1251") for name in ("Фононный кристалл", "Зона", "тест 3")],
        *[(name, "cp932", "Shift JIS") for name in ("フォノニック結晶", "バンドギャップの計算", "六角格子", "表ソ")],
        *[(name, "cp949", "CP949") for name in ("음향 결정의 밴드갭", "밴드갭", "육각 격자")],
        *[(name, "cp1252", "Windows-1252") for name in ("Größe", "été à Genève", "5 µm ±3°", "Ação")],
    ],
)
def test_a_name_in_a_code_page_is_read_as_written_and_the_guess_is_told(name, encoding, called):
    job = load_job(f'{{"kind": "gaps", "name": "{name}", "crystal": {{"family": "square"}}}}'.encode(encoding))
    assert job.spec.name == name
    assert called in job.warnings[0]


def test_an_encoding_that_touches_only_comments_gets_no_warning():
    assert estimate("# 带隙\nkind: gaps\ncrystal: {family: square}".encode("gbk")).notes == ()


def test_a_name_may_be_typed_in_full_width_letters():
    assert load_job({"kind": "ｇａｐｓ", "crystal": {"family": "ｓｑｕａｒｅ"}}).spec.crystal.family == "square"


def test_masks_that_were_not_asked_for_are_explained():
    def supercell(count, **mask):
        crystal = {"family": "custom", "lattice": [[count, 0], [0, 1]], "radius": 0.1, **mask}
        return {"kind": "gaps", "crystal": {**crystal, "positions": [[n, 0] for n in range(count)]}}

    assert "mask is `all` unless given" in problems_of(supercell(24))["crystal"]
    assert "unless given" not in problems_of(supercell(24, mask="all"))["crystal"]
    assert "mask is `all` unless given" in load_job(supercell(12)).warnings[0]
    assert load_job(supercell(12, mask="all")).warnings == ()


def test_every_typo_is_named_at_once():
    blocks = [{"famly": "square", "raduis": 0.03}, {"family": "hexagnal", "radius": {"start": 1, "stop": 2, "nmu": 3}}]
    found = problems_of({"kind": "gap", "bnads": 3, "tolerence": 1, "order": "x", "probes": [], "crystal": blocks})
    assert {field: cause.split()[-1] for field, cause in found.items()} == {
        "kind": "'gaps'?",
        "probes": "scatter",
        "bnads": "'bands'?",
        "tolerence": "'tolerance'?",
        "order": "'x'",
        "crystal[0].famly": "'family'?",
        "crystal[0].raduis": "'radius'?",
        "crystal[1].family": "'hexagonal'?",
        "crystal[1].radius.nmu": "'num'?",
    }
    assert list(problems_of({"knd": "gaps", "crystal": RING, "bnads": 3})) == ["kind", "bnads"]


def test_typos_far_down_a_list_keep_their_places():
    sources = [{"line": {"at": [0.45, -0.25]}}] * 43 + [{"lime": {}}, {"line": {"att": [0, 0]}}]
    assert list(problems_of({**SCATTER, "sources": sources})) == ["sources[43].lime", "sources[44].line.att"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('// a ring\n{"kind": "gaps",\n"crystal": {"family": "square"}}', "line 1 has a comment. JSON takes no"),
        ('/* note: a ring */\n{"kind": "gaps"}', "line 1 has a comment"),
        ('{\n  // a ring\n  "kind": "gaps"\n}', "JSON takes no comments"),
        ('{"kind": "gaps", // a ring\n"bands": 3}', "line 1 has a comment"),
        ('{"kind": "gaps",\n"bands": 3}\n# done', "line 3 has a comment"),
        ('kind =\xa0"gaps"', "no-break space"),
        ('{"kind"："gaps"}', "full-width colon"),
        ('{"kind": “gaps”}', "curly quotes"),
        ('kind = "gaps" // a ring', "start with #"),
        ('{"kind": "gaps",\n"bands": 3,\n}', "no comma may stand before a closing bracket"),
    ],
)
def test_what_keeps_a_text_from_parsing_is_named(text, cause):
    assert cause in problems_of(text.encode())[""]
