"""The routes of a gaps job: its table and its maps, as JSON, CSV or pictures."""

__all__: list[str] = []
