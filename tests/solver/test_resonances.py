"""Resonances against the Mie series and the balance of energy; and adaptive spectra against plain solves."""

import numpy as np
import pytest
from scipy import optimize, special

from tests.support.rods import cavity, codes, rods
from valleysweep.solver import (
    Array,
    Beam,
    Defect,
    Disorder,
    InputError,
    LineSource,
    PlaneWave,
    Square,
    resonances,
    scatter,
    simple_square,
    spectrum,
    transmittance,
)
from valleysweep.solver._inner import material_factors
from valleysweep.solver._resonances import poles
from valleysweep.solver._spectra.spectrum import _Outputs

WINDOW = (1.9, 2.55)


def mie_poles(radius, index, window, least_quality):
    """The zeros of the denominator of the Mie coefficients, by Newton's method from many starts."""
    found = []
    for m in range(14):

        def denominator(x, m=m):
            return special.h1vp(m, x) * special.jv(m, index * x) - index * special.hankel1(m, x) * special.jvp(
                m, index * x
            )

        starts = np.linspace(*window, 40) * radius - 0.01j
        with np.errstate(all="ignore"):
            roots = optimize.newton(denominator, starts, tol=1e-14, maxiter=60, full_output=True)
        zeros = roots.root[roots.converged & (np.abs(denominator(roots.root)) < 1e-9)] / radius
        zeros = zeros[
            (window[0] < zeros.real) & (zeros.real < window[1]) & (zeros.real > -2 * least_quality * zeros.imag)
        ]
        found += list(zeros[np.unique(zeros.round(7), return_index=True)[1]]) * (2 if m else 1)
    return np.sort(found)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_resonances_of_one_rod_are_the_poles_of_its_mie_series():
    expected = mie_poles(0.4, 3.4, (1, 8), 10)
    found = resonances(Array.block(rods(radius=0.4), 1, 1), (1, 8), min_quality=10)
    assert len(expected) > 20
    assert found.omega == pytest.approx(expected.real, 1e-5)
    assert found.quality == pytest.approx(-expected.real / (2 * expected.imag), 1e-3)
    assert codes(found) == []


@pytest.mark.parametrize("method", ["dense", "fast"])
def test_a_degenerate_pair_is_listed_twice_with_the_frequency_and_q_of_a_solve_at_complex_frequency(method):
    found = resonances(Array.block(rods(), 7, 7).with_defects(Defect((0, 0), radius=0.33)), WINDOW, method=method)
    assert found.omega == pytest.approx([2.12602544] * 2, 1e-6)
    assert found.quality == pytest.approx([4447.55] * 2, 1e-4)
    assert found.solves < 25


def energies(found, half, weight=None):
    """∫b φ*φ′ for each pair of modes, by the midpoint rule on a grid that lines up with nothing."""
    axis = np.linspace(-half, half, 231) + 0.003
    points = np.stack(np.meshgrid(axis, axis + 0.004), axis=-1).reshape(-1, 2)
    field, b = np.nan_to_num(found.field(points)), material_factors(found.array, points)[1]
    weights = b if weight is None else weight(b)
    return (field.conj() * weights) @ field.T * (axis[1] - axis[0]) ** 2, (b * abs(field) ** 2).max(axis=1)


def test_modes_are_orthonormal_and_their_areas_are_those_of_their_fields():
    found = resonances(Array.block(rods(), 7, 7).with_defects(Defect((0, 0), radius=0.33)), WINDOW)
    overlaps, peaks = energies(found, 2.6)
    assert overlaps == pytest.approx(np.eye(2), abs=0.02)
    assert found.mode_area == pytest.approx(1 / peaks, 0.02)


@pytest.mark.parametrize("outline", [{}, {"shape": Square(0.35)}], ids=["circles", "squares"])
def test_absorption_adds_to_the_inverse_of_q_by_the_share_of_the_energy_in_the_rods(outline):
    lossless, lossy = (
        resonances(cavity(5, rods(11.56 + loss, **outline)), WINDOW, tolerance=1e-4) for loss in (0, 0.1j)
    )
    in_rods = energies(lossless, 2.3, lambda b: b > 1)[0][0, 0].real
    assert 1 / lossy.quality - 1 / lossless.quality == pytest.approx([0.1 * in_rods], 0.05)


def test_the_pole_of_a_disordered_array_is_where_its_emission_peaks_and_is_as_wide():
    array = cavity(5).with_disorder(Disorder(radius=0.01, position=0.02))
    found = resonances(array, WINDOW)
    (omega,), (quality,) = found.omega, found.quality
    low, peak, high = (
        scatter(array, omega * (1 + side / (2 * quality)), LineSource((0, 0))).emission[0] for side in (-1, 0, 1)
    )
    assert (low + high) / peak == pytest.approx(1, abs=0.01)
    assert abs(low - high) / peak < 0.02
    assert abs(omega - 2.37778) > 1e-3


def test_a_window_with_too_many_modes_is_split_and_each_mode_is_found_once(monkeypatch):
    """A closed guide has a resonance for each number of half waves along it."""
    array = Array.picture(simple_square("D", radius=0.3), ["A" * 14, "A" + "." * 12 + "A", "A" * 14])
    whole = resonances(array, (1.5, 3.2), order=1)
    monkeypatch.setattr(poles, "MOST_SAMPLES", 18)
    split = resonances(array, (1.5, 3.2), order=1)
    assert split.solves > whole.solves
    assert split.omega == pytest.approx(whole.omega, 1e-7)
    assert split.quality == pytest.approx(whole.quality, 1e-4)
    half_waves = np.sqrt(whole.omega**2 - (4 * whole.omega[0] ** 2 - whole.omega[1] ** 2) / 3)
    assert half_waves / half_waves[0] == pytest.approx(np.arange(1, len(half_waves) + 1), 0.05)


def test_an_empty_window_says_so_and_a_q_that_cannot_be_resolved_is_a_lower_bound():
    empty = resonances(Array.block(rods(), 3, 3), (2.0, 2.3))
    assert (empty.field([(0, 0.5)]).shape, codes(empty)) == ((0, 1), ["no_resonance"])
    # The whispering-gallery modes of order 9 of this rod have Q of about 1e18.
    rod = resonances(Array.block(rods(400, radius=0.4), 1, 1), (1.52, 1.53), min_quality=1e6)
    assert len(rod.omega) == 2
    assert (rod.quality_error == np.inf).all()
    assert ((rod.quality > 1e9) & (rod.quality < 1e14)).all()
    assert codes(rod) == ["quality_unresolved"]


def test_a_model_that_is_too_rough_has_a_large_error_and_no_lower_bound():
    found = resonances(cavity(5), WINDOW, order=0)
    assert codes(found) == []
    assert 0.3 < found.quality_error[0] / found.quality[0] < np.inf
    assert 0.3 < found.accuracy.error_estimate / abs(found.omega[0] / 2.377782 - 1) < 3


def test_the_default_window_is_the_gap_and_a_crystal_with_none_needs_one():
    assert resonances(cavity(3, rods(11.56 + 0.01j)), tolerance=1e-3).window == pytest.approx((1.7946, 2.6434), 1e-3)
    with pytest.raises(InputError) as refused:
        resonances(cavity(3, rods(1.5)))
    assert refused.value.field == "window"


@pytest.mark.parametrize(
    "array",
    [
        cavity(5, rods(11.56 + 0.01j)),
        cavity(3, rods(11.56 + 0.1j, shape=Square(0.35))),
        cavity(3, simple_square("D")).with_disorder(Disorder(position=0.03)),
    ],
    ids=["lossy rods", "lossy squares", "shifted walls"],
)
def test_an_adaptive_spectrum_equals_plain_solves_at_random_frequencies_and_at_its_peak(array):
    omega, gate, probes = np.random.default_rng(1).uniform(2, 2.7, 600), [(0.5, -2), (0.5, 2)], [(0.3, -0.4), (3, 1)]
    sources = [LineSource((0.1, 0.55)), PlaneWave(200), Beam(10, 1.5)]
    found = spectrum(array, omega, sources, probes=probes, gates=[gate], far_field=7, tolerance=1e-4)
    assert found.solves < 45
    for at in (0, 1, 2, found.emission[:, 0].argmax()):
        plain = scatter(array, omega[at], sources, probes=probes, gates=[gate], far_field=True, tolerance=1e-4)
        expected = {"probe": plain.field(probes), "power": plain.power(gate)[:, None]}
        expected |= {name: getattr(plain, name) for name in ("emission", "scattering_width", "absorption_width")}
        for name, values in (expected | {"far_field": plain.far_field(360 * np.arange(7) / 7)}).items():
            assert getattr(found, name)[at] == pytest.approx(values, rel=1e-3, abs=1e-3, nan_ok=True), name


def test_a_narrow_resonance_that_a_loose_tolerance_hides_from_the_outputs_is_not_smoothed_over():
    omega = np.append(np.linspace(2, 2.5, 200), 2.3752134)
    found = spectrum(cavity(9), omega, PlaneWave(200), tolerance=1e-1, order=3).scattering_width[:, 0]
    plain = scatter(cavity(9), omega[-1], PlaneWave(200), order=3).scattering_width[0]
    assert abs(plain / found[149] - 1) > 0.02
    assert found[-1] == pytest.approx(plain, 1e-4)


def test_a_spectrum_that_no_fit_can_follow_is_solved_at_every_frequency(monkeypatch):
    clean, noise = _Outputs.amplitudes, lambda omega: 1 + 1e-2 * np.sin(1e6 * omega**2)

    def noisy(self, solved):
        return (found := clean(self, solved)) | {"probe": found["probe"] * noise(solved.omega)}

    array, omega, options = cavity(3), np.linspace(2, 2.5, 60), {"probes": [(0.3, 0.4)], "order": 2}
    plain = spectrum(array, omega, PlaneWave(0), adaptive=False, **options)
    monkeypatch.setattr(_Outputs, "amplitudes", noisy)
    found = spectrum(array, omega, PlaneWave(0), **options)
    assert found.solves == plain.solves == len(omega)
    assert found.probe.ravel() == pytest.approx(plain.probe.ravel() * noise(omega))


def test_a_plain_scan_warns_only_if_it_steps_over_a_peak():
    def scan(low, high):
        return spectrum(cavity(5), np.linspace(low, high, 12), LineSource((0, 0)), adaptive=False, tolerance=1e-2)

    (warning,) = scan(2, 2.5).accuracy.diagnostics
    assert (warning.code, warning.values["omega"]) == ("peak_unresolved", pytest.approx(2.378, abs=0.023))
    assert codes(scan(2.35, 2.4)) == []


def test_an_adaptive_transmittance_equals_the_plain_one_and_skips_the_pass_band():
    mirrors = [Defect((i, 0), letter="A") for i in (-1, 1)]
    guide = Array.block(rods(), 23, 9).with_path([3], [], "V").with_defects(mirrors)
    omega = np.append(np.linspace(2.2, 2.45, 70), 2.8)
    found = transmittance(guide, omega, adaptive=True, tolerance=1e-3)
    places = [0, 21, int(np.nanargmax(found.transmittance[:, 1, 0])), 70]
    plain = transmittance(guide, omega[places], tolerance=1e-3)
    assert found.solves < 40
    assert plain.transmittance[2, 1, 0] > 0.9 > 0.1 > plain.transmittance[0, 1, 0]
    assert found.transmittance[places] == pytest.approx(plain.transmittance, abs=1e-3, nan_ok=True)
