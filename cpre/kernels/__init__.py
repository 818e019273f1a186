"""Differentiate, pre-evaluate and compile families; evaluate values and sparse derivatives."""

from cpre.kernels.evaluator import Evaluation, Evaluator
from cpre.kernels.pattern import Pattern, compress
from cpre.kernels.preevaluation import Restriction

__all__ = ["Evaluation", "Evaluator", "Pattern", "Restriction", "compress"]
