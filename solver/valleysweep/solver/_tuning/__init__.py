"""Tunes a device by changing only the inclusions of a small core: methods.md §14."""
