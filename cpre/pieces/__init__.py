"""A model in pieces on the workers, one for each node of its partition's tree, and calls on all at once."""

from cpre.pieces.piece import Piece
from cpre.pieces.placed import Pieces

__all__ = ["Piece", "Pieces"]
