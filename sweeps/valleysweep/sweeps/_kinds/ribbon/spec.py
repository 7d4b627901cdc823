"""The keys of a `ribbon` job."""

import math
from typing import Literal

from pydantic import Field

from valleysweep.solver import ribbon

from ..._spec.fields import Count, Range, Sweep, default_of
from ..._spec.frequencies import WindowKeys
from ..._spec.partner import PartnerSpec


class RibbonSpec(WindowKeys, PartnerSpec):
    """The modes of `cells` rows of `partner` under as many of `mask`, repeated.

    By default the window lies round the widest gap that the crystal and its partner share.
    """

    kind: Literal["ribbon"]
    cells: Count = default_of(ribbon, "cells")
    phases: Sweep = Field(default=Range(start=0, stop=math.pi, num=41))
    """κ·α₁ in radians. The modes at −phase are the same, reversed."""
