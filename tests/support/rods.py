"""A square lattice of dielectric rods with E along them, whose gap runs from Ω = 1.79 to 2.64, and cavities in it."""

from valleysweep.solver import Array, Dielectric, Materials, simple_square

ROD_KEYS = {
    "wave": "tm",
    "crystal": {"family": "simple_square", "radius": 0.2, "materials": {"A": {"permittivity": 11.56}}},
}


def rods(permittivity=11.56, wave="tm", **outline):
    materials = Materials({"A": Dielectric(permittivity)}, wave=wave)
    return simple_square("A", materials=materials, **(outline or {"radius": 0.2}))


def cavity_rows(side):
    half = side // 2
    return ["A" * side] * half + ["A" * half + "." + "A" * half] + ["A" * side] * half


def cavity(side, cell=None):
    return Array.picture(cell or rods(), cavity_rows(side))


def codes(result):
    return [each.code for each in result.accuracy.diagnostics]
