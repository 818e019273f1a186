"""Sparse symmetric indefinite factorisation, with inertia and Schur complements."""

from cpre.subsolvers.factorisation.solver import Factorisation, Inertia

__all__ = ["Factorisation", "Inertia"]
