"""AMPL's .nl files, text and binary."""

from cpre.formats.nl.layout import Order
from cpre.formats.nl.reader import read
from cpre.formats.nl.writer import write

__all__ = ["Order", "read", "write"]
