"""The life of jobs: their records, and the threads that run them."""

__all__: list[str] = []
