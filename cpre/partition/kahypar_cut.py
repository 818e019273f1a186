"""The only module that uses KaHyPar."""

import math
from pathlib import Path

import numpy as np

from cpre.arrays import Floats, Indices, Integers
from cpre.errors import Breakdown
from cpre.partition.hypergraph import Hypergraph
from cpre.partition.isolation import ChildFailure, run_isolated

IMBALANCE = 0.02  # under the final tolerance, which leaves refinement room to move
MEAN_WEIGHT = 100  # of a vertex, once weights are whole numbers
PATIENCE_SECONDS = 900


def kahypar_cut(graph: Hypergraph, blocks: int, quality: str, seed: int) -> Indices:
    """A block for each vertex, with a small total weight of cut nets. Some blocks may be empty."""
    if not (len(graph.pins) and 2 <= blocks <= len(graph)):
        raise ValueError("KaHyPar needs a net, two blocks, and a vertex for each block")
    import kahypar

    weights = _whole_weights(graph.weights, blocks)

    def cut() -> bytes:
        context = kahypar.Context()
        context.loadINIconfiguration(str(Path(__file__).with_name(f"{quality}.ini")))
        context.setK(blocks)
        context.setEpsilon(max(IMBALANCE, (weights.max() + 1) / math.ceil(weights.sum() / blocks) - 1))
        context.setSeed(seed % 2**31)
        context.suppressOutput(True)
        nets = graph.pins.starts.tolist(), graph.pins.members.tolist()
        instance = kahypar.Hypergraph(
            len(graph), len(graph.pins), *nets, blocks, graph.net_weights.tolist(), weights.tolist()
        )
        kahypar.partition(instance, context)
        return np.fromiter(map(instance.blockID, range(len(graph))), np.int32).tobytes()

    try:
        labels = np.frombuffer(run_isolated(cut, PATIENCE_SECONDS), np.int32).copy()
        if len(labels) != len(graph) or labels.min() < 0 or labels.max() >= blocks:
            raise ChildFailure("left vertices without a block")
    except ChildFailure as failure:
        remedy = "try another --seed or --blocks; --blocks 1 and --partition FILE.dec need no partitioner"
        raise Breakdown(f"the partitioner KaHyPar {failure}: {remedy}") from None
    return labels


def _whole_weights(weights: Floats, blocks: int) -> Integers:
    """A vertex that outweighs a block counts as one block, since KaHyPar cannot place it otherwise."""
    lighter = np.cumsum(np.sort(weights))[-blocks:]
    capped = np.minimum(weights, (lighter / np.arange(1, blocks + 1)).min())
    return np.ceil(capped * (MEAN_WEIGHT / capped.mean())).astype(np.int64)
