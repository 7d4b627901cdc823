"""The key `partner`, of the kinds that join two crystals at an interface."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from valleysweep.solver import Cell, Gap, InputError
from valleysweep.solver._inner import as_mask, widest_shared_gap

from .base import Spec
from .crystal import OUTLINE_KEYS, CellKeys, Crystal
from .families import PLACING, Family, placing_defaults, usual_cell
from .fields import WrongField, lowered
from .values import PositiveValue

OPPOSITE = "opposite"


class PartnerKeys(CellKeys):
    """The keys in which the partner differs from the crystal, each one number or formula. The lattice is shared."""

    family: Annotated[Family, BeforeValidator(lowered)] | None = None
    """Another family that has the same lattice."""
    mask: str | None = None
    """The partner's mask. The default is the design's own mask."""
    radius_scale: PositiveValue | None = None

    @classmethod
    def unknown(cls, key: str) -> str:
        if key in Crystal.model_fields:
            return "is shared with the crystal, so a partner cannot change it"
        return super().unknown(key)

    def made_in(self, crystal: Crystal) -> Crystal:
        """Return the crystal with these changes applied, except the changes to `parameters` and `mask`."""
        changed: dict[str, Any] = {key: value for key, value in self if value is not None}
        family = self._family_beside(crystal)
        dropped: list[str] = []
        if changed.keys() & OUTLINE_KEYS:
            dropped += OUTLINE_KEYS
            changed |= self._shapes_beside(crystal)
        elif family != crystal.family and not self.centres:
            dropped += ["radius", "radii"]
        if self.centres or family != crystal.family:
            dropped += [*PLACING, "positions", "fractional_positions"]
        for name in PLACING:
            if name in changed and (self.centres or name not in placing_defaults(family)):
                raise WrongField(name, f"does not apply to the {'custom' if self.centres else family} family")
        kept = {
            "family": family,
            "mask": crystal.mask,
            "parameters": crystal.parameters,
            "materials": {**(crystal.materials or {}), **(self.materials or {})} or None,
        }
        partner = crystal.model_copy(update={**dict.fromkeys(dropped), **changed, **kept})
        partner.complete_lengths()
        return partner

    def _shapes_beside(self, crystal: Crystal) -> dict[str, Any]:
        """Return `shape` and `shapes`, with those that have no type completed from the crystal's."""
        own, theirs = list(self.shape_keys.values()), list(crystal.shape_keys.values())
        if not theirs or all(shape.type for shape in own):
            return {}
        if self.shape and crystal.shape:
            return {"shape": crystal.shape.changed_by(self.shape)}
        if self.shapes and crystal.shapes and len(own) != len(theirs):
            raise WrongField("shapes", f"has {len(own)} entries to change, but the crystal has {len(theirs)}")
        pairs = zip(theirs * len(own), own * len(theirs), range(max(len(own), len(theirs))), strict=False)
        return {"shape": None, "shapes": [shape.changed_by(changes) for shape, changes, _ in pairs]}

    def _family_beside(self, crystal: Crystal) -> str:
        """Return the partner's family. Explicit positions use the crystal's lattice, whatever its family."""
        if self.family in (None, crystal.family) or (self.family == "custom" and self.centres):
            return crystal.family
        assert self.family
        if "custom" in (self.family, crystal.family) or self.centres:
            raise WrongField("family", "cannot change to or from custom; give the partner's positions alone")
        if usual_cell(self.family).lattice != usual_cell(crystal.family).lattice:
            raise WrongField("family", f"must be on the lattice of {crystal.family}, which is shared")
        return self.family


Partner = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[PartnerKeys, Tag("<keys>")],
    Discriminator(lambda value: "<keys>" if isinstance(value, dict | PartnerKeys) else "<one>"),
]


def checked_partner(spec: Spec, field: str, partner: Partner) -> Partner:
    """Refuse a partner that does not fit each block of the spec."""
    if isinstance(partner, str):
        if lowered(partner) == OPPOSITE:
            return OPPOSITE
        for crystal in spec.crystals.values():
            try:
                spec.check_model_serves(as_mask(partner, crystal.inclusions, crystal.material_letters))
            except InputError as error:
                raise WrongField(field, f"{error.cause}; or write opposite, or a block of keys to change") from None
        return partner.strip().upper()
    spec.check_materials(field, partner.materials or {})
    for crystal in spec.crystals.values():
        try:
            _check_changes(spec, partner, crystal)
        except (WrongField, InputError) as error:
            cause = error.cause if isinstance(error, InputError) else str(error)
            raise WrongField("model" if error.field == "model" else f"{field}.{error.field}", cause) from None
    return partner


def _check_changes(spec: Spec, changes: PartnerKeys, crystal: Crystal) -> None:
    partner = changes.made_in(crystal)
    spec.check_model_takes(partner.shape_keys.values())
    if changes.mask is not None:
        spec.check_model_serves(as_mask(changes.mask, partner.inclusions, partner.material_letters))
        changes.mask = changes.mask.strip().upper()
        return
    mixed = any(len(set(pattern.replace("?", crystal.choices))) > 1 for pattern in crystal.patterns)
    if mixed and partner.inclusions != crystal.inclusions:
        raise WrongField("mask", f"is required, since the partner has {partner.inclusions} inclusions")


class PartnerSpec(Spec):
    partner: Partner = OPPOSITE
    """A mask; a block of the crystal's keys to change; or `opposite`: the mask's image under inversion or a mirror,
    and failing that the whole cell's image under inversion."""

    @model_validator(mode="after")
    def _partner_fits(self) -> Self:
        self.partner = checked_partner(self, "partner", self.partner)
        return self

    def common_gap(self, cell: Cell, partner: Cell, field: str) -> Gap:
        """The widest gap of both cells, from which `field` takes its default."""
        if (gap := widest_shared_gap(cell, partner, self.solver_model())) is None:
            other = "its partner" if partner.mask == cell.mask else partner.mask
            masks = f"{cell.mask} has no gap" if partner == cell else f"{cell.mask} and {other} share no gap"
            raise InputError(field, f"{masks} among six bands, so {field} must be given")
        return gap
