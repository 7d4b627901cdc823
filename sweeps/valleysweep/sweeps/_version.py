"""The product's version, which the package's metadata takes from here. Raise it with each release.

Workers are matched by it. It is not read from the metadata, which an editable install leaves as it was when installed.
"""

VERSION = "0.3.0"
