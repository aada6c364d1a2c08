"""The Gaussian cost as sparse matrices, with one exponential for each epoch and rank."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bcopt.model._fields import Floats
from bcopt.solvers.convex.radio.steady import Gaussian

# An exponential cone cannot tell a rate below this many nats from its tangent, and loses it to rounding.
LINEAR = 1e-5


class Exponentials:
    """An epoch radiates ``tangents @ bits + heights @ growth - floors @ airtime``.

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
        self.tangents = _matrix((count, cells.size), rows[:, None], cells, slopes)
        paces = layers.loads[user] / radio.longest[epoch[term]]
        self.nats = _matrix((self.count, cells.size), term, cells[epoch[term], user], paces)
        self.epochs = _matrix((self.count, count), terms, epoch, 1.0)
        self.centres = _matrix((self.count, count), terms, epoch, centres)
        self.heights = _matrix((count, self.count), epoch, terms, weights[epoch, rank] * np.exp(centres))
        self.floors = _matrix((count, count), rows, rows, weights.sum(axis=1))


def _matrix(
    shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike
) -> sparse.csc_array:
    rows, columns, values = (each.ravel() for each in np.broadcast_arrays(rows, columns, values))
    return sparse.csc_array((values, (rows, columns)), shape=shape)
