"""Reads job specs in any format and encoding, and reports exactly what is wrong with one."""

__all__: list[str] = []
