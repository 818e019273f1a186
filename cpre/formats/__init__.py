"""Files to models and back, one module or folder for each format."""

from cpre.formats.problem import Problem, Request
from cpre.formats.reading import read_problem

__all__ = ["Problem", "Request", "read_problem"]
