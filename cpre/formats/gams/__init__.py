"""Scalar GAMS, as GAMS Convert and Pyomo write it."""

from cpre.formats.gams.reader import read

__all__ = ["read"]
