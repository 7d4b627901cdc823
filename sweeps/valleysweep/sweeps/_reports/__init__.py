"""Tables and figures of results."""

__all__: list[str] = []
