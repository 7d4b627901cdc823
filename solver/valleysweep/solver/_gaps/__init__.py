"""Complete gaps over the whole zone."""

__all__: list[str] = []
