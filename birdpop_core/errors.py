"""The errors that birdpop raises. Each message is a sentence for the user: the cause, and the way out."""


class BirdpopError(Exception):
    """Base of every refusal. The command line prints the message and exits with status 2."""


class InputError(BirdpopError):
    """A file, a value in it or an option is wrong."""


class DataError(BirdpopError):
    """The data are readable but cannot support the method."""


class FitError(BirdpopError):
    """A fit did not converge, so there is no result."""


class OutputError(BirdpopError):
    """The results could not be written. Earlier results are untouched."""


class DownloadError(BirdpopError):
    """A file could not be fetched, or arrived damaged."""


class Cancelled(BaseException):
    """Raised by a progress callback to stop a run. Like Ctrl-C, it passes through ``except Exception``."""
