"""The second derivatives of L that join blocks."""

import numpy as np

from cpre.arrays import Floats, indices_of
from cpre.methods.xu_chen.block_newton import PRODUCTS, Products
from cpre.methods.xu_chen.blocks import Blocks
from cpre.model.parts import renumbering


class Coupling:
    """E: the Hessian's entries between blocks, and the products of different blocks' parts of a global row.

    It works on a vector's image: the blocks' answers one after another, each as BlockNewton lays it out.
    """

    def __init__(self, blocks: Blocks) -> None:
        self.blocks, layouts = blocks, blocks.layouts
        held = np.concatenate([layout.held for layout in layouts])
        self.in_cross_terms = np.zeros(blocks.problem.model.variable_count, bool)
        self.in_cross_terms[held] = True
        self.exposed = [indices_of(self.in_cross_terms[layout.variables]) for layout in layouts]
        pairs = list(zip(layouts, self.exposed, strict=True))
        # Each block's answer has five sections. The block gets back the weights of the third and the fourth.
        lengths = np.array([(PRODUCTS, 1, len(each.border), len(exposed), len(each.held)) for each, exposed in pairs])
        section = np.repeat(np.indices(lengths.shape)[1], lengths.ravel())
        self._products, self._extents, self._rows, self._exposed, self._held = (
            np.flatnonzero(section == number) for number in range(lengths.shape[1])
        )
        self._weights = [slice(ends[1], ends[3]) for ends in np.cumsum(lengths).reshape(lengths.shape).tolist()]
        exposed_variables = np.concatenate([layout.variables[exposed] for layout, exposed in pairs])
        self._exposed_of_held = renumbering(exposed_variables, len(self.in_cross_terms))[held]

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
