"""The best designs of a sweep, and the spec of an optimisation that starts from them."""

__all__: list[str] = []
