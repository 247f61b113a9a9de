"""The version, where any folder may import it."""

__version__ = "0.1.0"
