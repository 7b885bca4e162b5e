"""The product's version, which is stored with every result."""

__version__ = "0.3.0"
