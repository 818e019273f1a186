"""Keep stateful objects in this process, child processes or MPI ranks, and call them."""

from cpre.workers.interface import Group, WorkerLost, Workers
from cpre.workers.local import LocalWorkers

__all__ = ["Group", "LocalWorkers", "WorkerLost", "Workers"]
