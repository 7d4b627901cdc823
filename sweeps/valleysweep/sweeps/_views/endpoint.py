"""One path of the service, and the view that each kind serves there."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from typing import Any, get_args

from pydantic import create_model

from .._errors import refusal
from .._spec.fields import with_article
from .._spec.validation import validated
from .._store.results import Results
from .queries import Query
from .view import DataView


class Endpoint:
    """Its `query` has the parameters of all its views. A job refuses those that its own kind's view does not take."""

    def __init__(self, path: str, views: Mapping[str, type[DataView[Any]]]) -> None:
        """`views` are by kind."""
        self.path, self._views = path, views
        routes = list(dict.fromkeys(view.route for view in views.values()))
        self.name = routes[0].name or path.replace("-", "_").replace("/", "_")
        summaries = ((view.__doc__ or "").partition("\n")[0] for view in views.values())
        self.description = " ".join(dict.fromkeys(summaries))
        self.query = _merged(path, list(dict.fromkeys(route.query for route in routes)))

    @property
    def formats(self) -> tuple[str, ...]:
        field = self.query.model_fields.get("format")
        return get_args(field.annotation) if field else ("json",)

    def answer(self, results: Results, query: Query) -> tuple[bytes | Iterator[bytes], str]:
        """The content, and its format."""
        results.require(*self._views)
        view = self._views[results.kind]
        if view.route.query is not self.query:
            query = self._narrowed(query, view.route.query, results.kind)
        format = getattr(query, "format", "json")
        return view(results, query).render(format), format

    def _narrowed(self, query: Query, own: type[Query], kind: str) -> Query:
        given = query.model_dump(exclude_defaults=True)
        for name in given:
            if name not in own.model_fields:
                taken = ", ".join(other for other in own.model_fields if other != "format")
                raise refusal(name, f"does not apply to {with_article(kind)} job, whose {self.path} takes {taken}")
        return validated(own, given)


def _merged(path: str, queries: Sequence[type[Query]]) -> type[Query]:
    if len(queries) == 1:
        return queries[0]
    fields: dict[str, Any] = {}
    for name in dict.fromkeys(name for query in queries for name in query.model_fields):
        each = [query.model_fields[name] for query in queries if name in query.model_fields]
        field = copy(each[0])
        if any((other.annotation, other.default) != (field.annotation, field.default) for other in each):
            raise TypeError(f"the views at /{path} must give {name} one type and one default")
        if field.is_required() and len(each) < len(queries):
            raise TypeError(f"only some views at /{path} take {name}, so it needs a default")
        field.description = " ".join(dict.fromkeys(other.description for other in each if other.description)) or None
        fields[name] = field.annotation, field
    return create_model("MergedQuery", __base__=Query, **fields)
