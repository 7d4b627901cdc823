"""From a spec's crystals to numbered designs, and from a design to its cell."""

from .block import Block
from .designs import Designs
from .partners import Partners
from .scales import Scales
from .wording import DesignWording

__all__ = ["Block", "DesignWording", "Designs", "Partners", "Scales"]
