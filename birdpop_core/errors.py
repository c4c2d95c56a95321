"""The errors that birdpop raises. Each message is a sentence for the user: the cause, and the way out."""


class BirdpopError(Exception):
    """The base of every error by which birdpop refuses an input or gives up on a result.

    Catch it to handle them all. The message names the cause and what to do about it. The command line prints the
    message and exits with status 2.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> try:
    ...     bp.read_counts("no_such_file.csv")
    ... except bp.BirdpopError as error:
    ...     print(error)
    no_such_file.csv does not exist; check the path.
    """


class InputError(BirdpopError):
    """A file, a value in it or an option is wrong.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> try:
    ...     bp.read_counts("sample_layers/counts.csv", visits="median")
    ... except bp.InputError as error:
    ...     print(error)
    `visits` is max, sum or mean, not 'median'.
    """


class DataError(BirdpopError):
    """The data are readable but cannot support the method, as when there are too few sites or years.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> try:
    ...     bp.GaussianProcessSmoother().fit([(-87, 42)], [0.01])
    ... except bp.DataError as error:
    ...     print(error)
    Too few points: a Gaussian process needs two or more different places.
    """


class FitError(BirdpopError):
    """A fit did not converge, so there is no result.

    The message says what to try, such as a simpler model or a search for a mistyped count.

    Examples
    --------
    Catch it to carry on with other species when one cannot be fitted. All of these simulated species can be.

    >>> import birdpop_core as bp
    >>> counts = bp.read_all_counts("sample_layers/community.csv", from_year=2021)
    >>> fits = {}
    >>> for species, rows in counts.groupby("species"):
    ...     try:
    ...         fits[species] = bp.fit_trim(rows)
    ...     except bp.FitError as error:
    ...         print(species, error)
    >>> len(fits)
    3
    """


class OutputError(BirdpopError):
    """The results could not be written, as when the disk is full. Earlier results are untouched.

    Examples
    --------
    No folder can be made inside a file.

    >>> import tempfile
    >>> from pathlib import Path
    >>> import birdpop_core as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Path(folder, "notes.txt").touch()
    ...     try:
    ...         bp.run_tool("growth", counts="sample_layers/series.csv", out=Path(folder, "notes.txt", "results"))
    ...     except bp.OutputError as error:
    ...         print("earlier results are untouched" in str(error))
    True
    """


class DownloadError(BirdpopError):
    """A file could not be fetched, or arrived damaged.

    The tools that download data raise it: ``fetch-bbs``, ``fetch-reference`` and ``fetch-ebird``.

    Examples
    --------
    Code that catches `BirdpopError` catches a failed download too.

    >>> import birdpop_core as bp
    >>> issubclass(bp.DownloadError, bp.BirdpopError)
    True
    """


class Cancelled(BaseException):
    """Raised by a progress callback to stop a run. Like Ctrl-C, it passes through ``except Exception``.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> def stop(fraction, message):
    ...     raise bp.Cancelled
    >>> try:
    ...     bp.buffer_routes(bp.read_routes("sample_layers/routes.gpkg"), progress=stop)
    ... except bp.Cancelled:
    ...     print("Stopped")
    Stopped
    """
