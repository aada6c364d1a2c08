"""The constant matrices of the cvxpy program."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bcopt.model._fields import Floats
from bcopt.solvers.convex.radio.steady import Gaussian

# An exponential cone cannot tell a rate below this many nats from its tangent, and loses it to rounding.
LINEAR = 1e-5
SMALL = 4000  # entries; cvxpy takes a dense matrix of this size faster than a sparse one

Matrix = Floats | sparse.csc_array


class Exponentials:
    """The Gaussian cost, with one exponential for each epoch and rank.

    An epoch radiates ``tangents @ bits + heights @ growth - floors @ airtime``.
    `bits` has the epochs' rows end to end, and `airtime` is a part of the radio's `longest`. Each growth is
    an exponential centred on a `typical` schedule, which keeps it near 1 at a high SNR.
    """

    def __init__(self, radio: Gaussian, typical: Floats) -> None:
        layers, count, users = radio.layers, radio.count, radio.users
        rows, cells = np.arange(count), np.arange(count * users).reshape(count, users)
        is_linear = radio.is_steady & (layers.exponents(radio.capacity)[:, :1] < LINEAR)
        is_carried = layers.exponents(radio.capacity) > 0
        weights = np.where(is_linear | ~is_carried, 0.0, layers.steps * radio.longest[:, None])
        epoch, rank = np.nonzero(weights)
        self.count, terms = len(epoch), np.arange(len(epoch))
        centres = radio.on_air(typical).exponents(radio.sent(typical))[epoch, rank]
        term, user = np.nonzero(layers.ranks[epoch] >= rank[:, None])

        slopes = is_linear * layers.noise_levels * layers.loads
        self.has_tangents = bool(is_linear.any())
        self.tangents = _matrix((count, cells.size), rows[:, None], cells, slopes)
        paces = layers.loads[user] / radio.longest[epoch[term]]
        self.nats = _matrix((self.count, cells.size), term, cells[epoch[term], user], paces)
        self.epochs = _matrix((self.count, count), terms, epoch, 1.0)
        self.centres = _matrix((self.count, count), terms, epoch, centres)
        self.heights = _matrix((count, self.count), epoch, terms, weights[epoch, rank] * np.exp(centres))
        self.floors = _matrix((count, count), rows, rows, weights.sum(axis=1))


def previous(count: int) -> Matrix:
    """Gives each epoch the value of the one before it, and the first 0."""
    return _matrix((count, count), np.arange(1, count), np.arange(count - 1), 1.0)


def _matrix(shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> Matrix:
    rows, columns, values = (each.ravel() for each in np.broadcast_arrays(rows, columns, values))
    if shape[0] * shape[1] > SMALL:
        return sparse.csc_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[rows, columns] = values
    return matrix
