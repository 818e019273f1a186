"""MPS and QPS files, in fixed and free form."""

from cpre.formats.mps.reader import read

__all__ = ["read"]
