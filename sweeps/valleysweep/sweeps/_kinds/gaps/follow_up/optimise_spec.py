"""Writes the `optimise` spec that continues from the best designs of a sweep."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ...._designs import Block
from ...._designs.quantities import HOST
from ...._store.results import Results
from ..queries import Metric
from ..work import GapsKind
from .winners import RANGE, Winner

# Each mask is an optimisation of its own.
_MOST_MASKS = 4
# A range grows by this share of its length at each end on which a best design lies.
_WIDENING = 0.5
# No plain dielectric has less of these than vacuum has.
_AT_LEAST_ONE = ("_permittivity", "_permeability", "_index")

_Spec = dict[str, Any]


def optimise_spec(results: Results, winners: Iterable[Winner], rank: Metric) -> _Spec | None:
    """`winners` are the best design of each class, best first. Return None unless one lies on an edge of the sweep."""
    partners = results.kind_as("gaps", GapsKind).partners if rank == "guided" else None
    ranked = list(winners)
    free = {
        block: _to_free(block, partners.names_used if partners else ())
        for block in dict.fromkeys(winner.block for winner in ranked)
    }
    movable = [winner for winner in ranked if any(_can_move(winner, name) for name in free[winner.block])]
    chosen = [winner for winner in movable if winner.edges or winner is movable[0]][:_MOST_MASKS]
    if rank == "valley_chern" or not any(winner.edges for winner in chosen):
        return None

    sweep = results.job.spec
    spec = sweep.model_dump(mode="json", exclude_defaults=True, exclude={"bands", "valley", "guiding", "partner"})
    blocks = list(dict.fromkeys(winner.block for winner in chosen))
    crystals = []
    for block in blocks:
        own = [winner for winner in chosen if winner.block is block]
        kept = block.crystal.model_dump(mode="json", exclude_defaults=True, exclude={"samples", "seed", "letters"})
        crystal = {"family": kept["family"], "mask": kept["mask"]} | kept
        crystal["mask"] = _one_or_all([winner.mask for winner in own])
        for name in own[0].values:
            field = block.space.quantities[name].field
            sharing, place = (chosen, spec) if field.startswith(HOST) else (own, crystal)
            is_free = any(name in free[winner.block] and _can_move(winner, name) for winner in sharing)
            value = _bounds(name, sharing) if is_free else _one_or_all([_tidy(each.values[name]) for each in sharing])
            set_field(place, field.removeprefix(block.field), value)
        crystals.append(crystal)

    del spec["crystal"]
    spec |= {"kind": "optimise", "crystal": crystals if len(crystals) > 1 else crystals[0]}
    gaps = {winner.gap for winner in chosen}
    spec |= {"gap": min(gaps)} if len(gaps) == 1 else {"bands": max(gaps) + 1}
    partner = sweep.model_dump(mode="json", exclude_none=True, include={"partner"}) if partners else {}
    return spec | {"maximise": rank} | partner


def _to_free(block: Block, partner_names: Iterable[str]) -> frozenset[str]:
    """The values that shape the cell or its partner. Materials stay as they are, unless nothing else varies."""
    space = block.space
    shaping = space.sources_of("place", "entry", "size").union(*(space.sources.get(name, ()) for name in partner_names))
    return shaping if any(block.length_along(name) > 1 for name in shaping) else space.sources_of("constant")


def _can_move(winner: Winner, name: str) -> bool:
    low, high = winner.ranges[name]
    return low < high


def _bounds(name: str, winners: Sequence[Winner]) -> dict[str, float]:
    """The sweep's bounds, widened. An end set by overlap or by a limit stays, since no valid design lies past it."""
    low, high = min(each.ranges[name][0] for each in winners), max(each.ranges[name][1] for each in winners)
    ends = {edge.end for each in winners for edge in each.edges if edge.name == name and edge.cause == RANGE}
    reach, space = _WIDENING * (high - low), winners[0].block.space
    if "max" in ends:
        high += _rounded(reach)
    if "min" in ends:
        positive = any(space.quantities[other].positive and name in own for other, own in space.sources.items())
        least = 1 if name.endswith(_AT_LEAST_ONE) and low >= 1 else -math.inf
        least = 0 if name.startswith("shape_") and name.endswith("corner_radius") and low >= 0 else least
        low = max(least, low - _rounded(min(reach, low / 2) if positive and low > 0 else reach))
    return {"min": _tidy(low), "max": _tidy(high)}


def _rounded(step: float) -> float:
    return round(step, 1 - math.floor(math.log10(step)))


def _tidy(value: float) -> float:
    """Without the last digits, in which a range's 0.3 is 0.30000000000000004."""
    return float(f"{value:.12g}")


def _one_or_all(values: list[Any]) -> Any:
    distinct = list(dict.fromkeys(values))
    return distinct if len(distinct) > 1 else distinct[0]


def set_field(data: Any, field: str, value: Any) -> None:
    """Set the value at a path such as `.positions[0][1]`."""
    *path, last = (int(key) if key.isdecimal() else key for key in re.findall(r"[^.\[\]]+", field))
    for key in path:
        data = data[key]
    data[last] = value
