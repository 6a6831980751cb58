"""The number of this release, which the build reads too."""

__version__ = "2.1.0"
