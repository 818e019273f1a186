"""Keep stateful objects in this process, child processes or MPI ranks, and call them.

Importing this package loads neither numpy nor MPI, so that workers can start while this process is still importing.
"""

from cpre.workers.host import tune_process, usable_cores
from cpre.workers.interface import Group, Plan, Tree, Visit, WorkerLost, Workers
from cpre.workers.job import end_process, open_workers, serve_if_helper_rank
from cpre.workers.local import LocalWorkers

__all__ = [
    "Group",
    "LocalWorkers",
    "Plan",
    "Tree",
    "Visit",
    "WorkerLost",
    "Workers",
    "end_process",
    "open_workers",
    "serve_if_helper_rank",
    "tune_process",
    "usable_cores",
]
