"""The rate region of the Gaussian broadcast channel: the paper's g, h1 and h2, and each layer's power."""

from bcopt.model.gaussian import LN2, g, h1, h2, layer_powers

__all__ = ["LN2", "g", "h1", "h2", "layer_powers"]
