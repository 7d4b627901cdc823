"""Lists every number of a crystal and its host under the name by which results store it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from .._errors import field_name, refusal
from .._spec.crystal import Crystal
from .._spec.families import PLACING
from .._spec.formulas import formula
from .._spec.materials import MaterialKeys, parts_of
from .._spec.shapes import ANGLE, Path
from .._spec.values import Value, formulas_in

Role = Literal["parameter", "place", "entry", "size", "limit", "constant"]
LIMITS = ("min_clearance", "min_radius")
HOST = "host"

_LENGTH = re.compile(
    r"lattice_constant|ring_radius|radius(_\d+)?|(lattice|position)_\d+_[xy]|min_clearance|min_radius|"
    r"shape_\w+(?<!_degrees)"
)
_SI_UNITS = {"density": "kg/m³", "sound_speed": "m/s"}


@dataclass(frozen=True)
class Quantity:
    name: str
    field: str
    """Where the spec gives it."""
    value: Value
    role: Role
    """A `place` moves the inclusions of a named family, and an `entry` is one of `lattice` or of the positions. A
    `size` changes outlines but moves no inclusion, so the angle of a shape is one too."""
    positive: bool = False
    beside: str = ""
    """The quantity in step with which it varies, as the imaginary parts in a list do with the real ones."""
    always_stored: bool = False
    """Whether results store it even if it does not vary."""


def lattice_names() -> list[list[str]]:
    return [[f"lattice_{number}_{axis}" for axis in "xy"] for number in (1, 2)]


def position_names(crystal: Crystal) -> list[list[str]]:
    axes = "uv" if crystal.fractional_positions else "xy"
    return [[f"position_{number}_{axis}" for axis in axes] for number in range(1, len(crystal.centres) + 1)]


def radius_names(crystal: Crystal) -> list[str]:
    """For each inclusion."""
    return [f"radius_{number}" if crystal.radii else "radius" for number in range(1, crystal.inclusions + 1)]


def shape_name(key: str, path: Path) -> str:
    """Such as `shape_side` for the key `shape`, and `shape_2_point_3_x` for the key `shapes[1]`."""
    prefix = key if key == "shape" else f"shape_{int(key.removeprefix('shapes[')[:-1]) + 1}"
    return f"{prefix}_{path[0]}" if len(path) == 1 else f"{prefix}_point_{path[1] + 1}_{'xy'[path[2]]}"


def units_of(quantities: Mapping[str, Quantity], length: str) -> dict[str, str]:
    """Those that are known. A parameter has the unit of a sum in which it stands."""
    units = {name: _own_unit(quantity, length) for name, quantity in quantities.items()}
    waiting = [name for name, unit in units.items() if unit]
    for name in waiting:
        for _, text in formulas_in(quantities[name].value):
            for summand in formula(text).summands & units.keys():
                if not units[summand]:
                    units[summand] = units[name]
                    waiting.append(summand)
    return units


def _own_unit(quantity: Quantity, length: str) -> str:
    if quantity.role == "constant":
        return _SI_UNITS.get(quantity.name.partition("_")[2].removesuffix("_imag"), "")
    return length if quantity.role != "parameter" and _LENGTH.fullmatch(quantity.name) else ""


def quantities_of(field: str, crystal: Crystal, host: MaterialKeys | None) -> list[Quantity]:
    """The parameters come first. One may share its name with a key that is set to it, as in `radius: radius`."""
    found = {
        name: Quantity(name, f"{field}.parameters.{name}", value, "parameter")
        for name, value in (crystal.parameters or {}).items()
    }
    for own in _own_quantities(field, crystal, host):
        if (parameter := found.get(own.name)) is None:
            found[own.name] = own
        elif own.value == own.name:
            found[own.name] = Quantity(own.name, parameter.field, parameter.value, own.role, own.positive)
        else:
            advice = f"choose another, or set that to {own.name}"
            raise refusal(parameter.field, f"has the name under which {own.field} is stored; {advice}")
    return list(found.values())


def _own_quantities(field: str, crystal: Crystal, host: MaterialKeys | None) -> Iterator[Quantity]:
    if crystal.family != "custom":
        yield Quantity("lattice_constant", f"{field}.lattice_constant", crystal.lattice_constant or 1.0, "place", True)
    for name in PLACING:
        if (value := getattr(crystal, name)) is not None:
            yield Quantity(name, f"{field}.{name}", value, "place", name != "rotation_degrees")
    tables = {
        "lattice": (lattice_names(), crystal.lattice or []),
        crystal.positions_key: (position_names(crystal), crystal.centres),
    }
    for key, (names, pairs) in tables.items():
        for row, pair in enumerate(pairs):
            for column, value in enumerate(pair):
                yield Quantity(names[row][column], f"{field}.{key}[{row}][{column}]", value, "entry")
    for place, radius in enumerate(crystal.radii or ()):
        yield Quantity(f"radius_{place + 1}", f"{field}.radii[{place}]", radius, "size", True)
    if crystal.radius is not None:
        yield Quantity("radius", f"{field}.radius", crystal.radius, "size", True)
    for key, shape in crystal.shape_keys.items():
        for path, value in shape.numbers():
            name, where = shape_name(key, path), field_name([f"{field}.{key}", *path])
            positive = path[0] not in (ANGLE, "corner_radius", "points")
            yield Quantity(name, where, value, "size", positive, always_stored=path[0] != "points")
    yield Quantity("radius_scale", f"{field}.radius_scale", crystal.radius_scale, "size", True)
    for name in LIMITS:
        if (value := getattr(crystal, name)) is not None:
            yield Quantity(name, f"{field}.{name}", value, "limit")
    for letter, material in (crystal.materials or {}).items():
        yield from _constants(letter, f"{field}.materials.{letter}", material)
    if host:
        yield from _constants(HOST, HOST, host)


def _constants(owner: str, field: str, material: MaterialKeys) -> Iterator[Quantity]:
    for key, constant in material.constants.items():
        name, (real, imag) = f"{owner}_{key}", parts_of(constant)
        yield Quantity(name, f"{field}.{key}", real, "constant", key != "robin", always_stored=True)
        if imag is not None:
            beside = name if isinstance(constant, list) else ""
            yield Quantity(f"{name}_imag", f"{field}.{key}.imag", imag, "constant", beside=beside, always_stored=True)
