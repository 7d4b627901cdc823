"""Job specs: reading them as people save them, and saying exactly what is wrong with one."""

__all__: list[str] = []
