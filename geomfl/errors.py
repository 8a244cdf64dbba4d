"""The errors and warnings that a user can cause."""


class GeomflError(Exception):
    """Bad input or an impossible request. The message names the cause and the remedy."""


class DownloadError(GeomflError):
    """A map server could not be reached, or its reply could not be used."""


class GeomflWarning(UserWarning):
    """The work went on, but the user should know something about it."""
