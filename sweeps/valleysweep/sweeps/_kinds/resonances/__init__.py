"""The kind `resonances`: the modes of a finite array, with their quality factors."""

__all__: list[str] = []
