"""AMPL's .nl files, as described in D. M. Gay, "Writing .nl Files" (2005)."""

from cpre.formats.nl.reader import read

__all__ = ["read"]
