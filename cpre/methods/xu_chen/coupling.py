"""The second derivatives of L that join blocks."""

import numpy as np

from cpre.arrays import Floats, Indices, indices_of
from cpre.methods.xu_chen.block_newton import PRODUCTS, Products
from cpre.methods.xu_chen.blocks import Blocks


class Coupling:
    """E: the Hessian's entries between blocks, and the products of different blocks' parts of a global row.

    It works on a vector's image: the blocks' answers in a row, each as BlockNewton and BlockCoupling lay it out.
    """

    def __init__(self, blocks: Blocks) -> None:
        self.blocks, layouts = blocks, blocks.layouts
        self.in_cross_terms = np.zeros(blocks.problem.model.variable_count, bool)
        for layout in layouts:
            self.in_cross_terms[layout.held] = True
        self.exposed = [indices_of(self.in_cross_terms[layout.variables]) for layout in layouts]
        pairs = list(zip(layouts, self.exposed, strict=True))
        lengths = np.array([(PRODUCTS, 1, len(each.border), len(exposed), len(each.held)) for each, exposed in pairs])
        section = np.repeat(np.tile(np.arange(lengths.shape[1]), len(layouts)), lengths.ravel())
        self._products, self._extents, self._rows, self._exposed, self._held = (
            np.flatnonzero(section == number) for number in range(lengths.shape[1])
        )
        starts = np.cumsum(lengths.sum(axis=1)) - lengths.sum(axis=1) + PRODUCTS + 1
        self._weights = [
            slice(start, start + count) for start, count in zip(starts, lengths[:, 2:4].sum(axis=1), strict=True)
        ]
        place: Indices = np.zeros(len(self.in_cross_terms), np.int32)
        place[np.concatenate([each.variables[exposed] for each, exposed in pairs])] = np.arange(len(self._exposed))
        self._exposed_of_held = place[np.concatenate([layout.held for layout in layouts])]

    def products(self, image: Floats) -> Products:
        return Products(*image[self._products].reshape(-1, PRODUCTS).sum(axis=0).tolist())

    def extent(self, image: Floats) -> float:
        return float(image[self._extents].max())

    def row_changes(self, image: Floats) -> Floats:
        """The global rows' linear changes."""
        return self.blocks.by_global_row(image[self._rows])

    def weights(self, image: Floats, curvature: Floats) -> Floats:
        """E p, from the image of p. Its product with that image is p' E p."""
        weights, rows = np.zeros(len(image)), self.blocks.borders
        weights[self._rows] = curvature[rows] * (self.row_changes(image)[rows] - image[self._rows])
        weights[self._exposed] = np.bincount(self._exposed_of_held, image[self._held], len(self._exposed))
        return weights

    def by_block(self, weights: Floats) -> list[Floats]:
        return [weights[each] for each in self._weights]
