"""The response of an inclusion that is not a circle, from a small finite-element model. See methods.md §13."""

__all__: list[str] = []
