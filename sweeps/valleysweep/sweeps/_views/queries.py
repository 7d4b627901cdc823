"""How a view is asked for. An unknown parameter is refused, so that a misspelt filter never passes."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .._drawing.fields import Part
from .._spec.fields import Section, Whole, lowered
from .._spec.formulas import NAME, normal_name

AnyCase = BeforeValidator(lowered)
Index = Annotated[Whole, Field(ge=0)]
# The parameters that name values of the spec.
_NAMING = ("along", "box", "colour", "hold", "x", "y")


class Query(Section):
    """The parameters of a route. Without a `format` among them, the reply is JSON."""

    @classmethod
    def rearranged(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Names are read as a spec's are, in which the micro sign and the Greek letter μ are one."""
        names = {key: data[key] for key in _NAMING if isinstance(data.get(key), str)}
        return data | {key: NAME.sub(lambda name: normal_name(name[0]), text) for key, text in names.items()}


class DesignQuery(Query):
    format: Annotated[Literal["json", "csv", "npz", "png", "svg"], AnyCase] = "json"
    design: Index | None = None
    """Counted from 0. By default, the first that is done."""
    titles: bool = True
    """Whether a picture has its titles. A paper's caption may take their place."""


class FieldQuery(DesignQuery):
    part: Annotated[Part | None, AnyCase] = None
    """What a picture shows: `abs`, `real`, `phase`, or for an array or a Bloch mode the `flow` of energy."""


@dataclass(frozen=True)
class Route:
    """Where a view is served: at `/jobs/{id}/path`. The views of several kinds may share a path.

    The first line of the view's docstring describes the route in OpenAPI.
    """

    path: str
    query: type[Query]
    name: str = ""
    """Of the operation in OpenAPI. By default it follows from the path."""
