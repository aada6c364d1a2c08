"""The one family of errors that bcopt raises."""


class BcoptError(Exception):
    """Base of every error that bcopt raises on purpose."""


class InputError(BcoptError, ValueError):
    """A value or a file is not valid. The message names the place and the cause."""


class InfeasibleError(BcoptError):
    """No schedule delivers the bits, however long it takes.

    ``missing_energy`` is the shortfall in joules, where the energy floor decides the matter, and ``share`` is
    the largest share of the bits that can ever be sent. Either is None when the method does not know it.
    """

    def __init__(self, message: str, missing_energy: float | None = None, share: float | None = None) -> None:
        super().__init__(message)
        self.missing_energy = missing_energy
        self.share = share


class InconclusiveError(BcoptError):
    """A method could not reach its accuracy, so it gives no answer."""


class UnsupportedError(BcoptError):
    """The method does not cover this kind of problem, or an optional package is missing."""
