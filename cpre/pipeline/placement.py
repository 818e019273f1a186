"""How one presolved model is shared among the workers."""

from typing import TYPE_CHECKING

import numpy as np

from cpre.arrays import Floats
from cpre.errors import Breakdown
from cpre.methods.method import Method
from cpre.model import Model
from cpre.partition import Partition, Structure
from cpre.pipeline.context import Context
from cpre.pipeline.cuts import cuts_shared
from cpre.reformulations.presolve import Presolved
from cpre.reformulations.units import Scales
from cpre.settings import Settings
from cpre.workers import WorkerLost

if TYPE_CHECKING:
    from cpre.pipeline.shared_model import SharedModel

# Entries of the model, and variables of each block. With fewer, the pieces' calls take longer than the whole model's.
SMALLEST_MODEL, SMALLEST_PIECE = 400_000, 500


class Placement:
    def __init__(self, presolved: Presolved, settings: Settings, context: Context) -> None:
        self.presolved, self.structure, self.settings = presolved, Structure(presolved.model), settings
        self.context, self.workers = context, context.workers
        self.available = settings.workers or self.workers.capacity
        self._partitions: dict[type[Method], Partition] = {}
        self._placed: SharedModel | None = None  # for the units, and waiting for the first run

    def partition_for(self, method: type[Method], given: Partition | None) -> Partition:
        """The given one or else the method's own. As many workers as it pays to use are started."""
        structure, settings = self.structure, self.settings
        if given is None and method not in self._partitions:
            with self.context.clock.phase("partition"), cuts_shared(self.workers, self.available):
                self._partitions[method] = method.partition(structure, settings, self.available)
        partition = given or self._partitions[method]
        wanted = settings.workers or method.worker_count(structure, partition, settings, self.available)
        self.workers.use(min(wanted, partition.block_count))
        return partition

    def shared_model(self, method: type[Method], partition: Partition) -> "SharedModel | None":
        """Whether there is one depends on the blocks and not on the workers, so that the answer does not either.

        Defined quantities and the tips of norms are computed in an order that pieces do not keep. The blocks were cut
        without the rows that have no bounds, whose products could draw any number of variables into the border.
        """
        placed, self._placed, model = self._placed, None, self.presolved.original.model
        pays = model.entries >= SMALLEST_MODEL and 1 < partition.block_count <= model.variable_count / SMALLEST_PIECE
        if not (pays and method.takes_pieces) or model.defined or model.cones is not None or _has_free_products(model):
            return None
        from cpre.pipeline.shared_model import SharedModel

        return placed or SharedModel(self.presolved, self.structure, partition, self.context)

    def scales_on_workers(self, method: type[Method], given: Partition | None, x: Floats) -> Scales | None:
        """For the first run, which is of this method. None if the whole model is needed.

        A fault that lasts comes again in that run, which can hand over to another method.
        """
        try:
            if shared := self.shared_model(method, self.partition_for(method, given)):
                scales, self._placed = shared.scales_at(x, self.settings.scaling), shared
                return scales
        except (WorkerLost, Breakdown, MemoryError):
            self.workers.clear()
        return None


def _has_free_products(model: Model) -> bool:
    """Whether a row without bounds has a term of several variables."""
    is_free = np.append(np.isinf(model.row_lower) & np.isinf(model.row_upper), False)
    joining = (family for family in model.families if family.variables.shape[1] > 1)
    return bool(is_free.any()) and any(is_free[family.rows].any() for family in joining)
