"""Failures that a user can act on. Each message names the thing, the cause and the way out."""


class TgrastaError(Exception):
    """The base of every error that tgrasta raises on purpose."""


class UsageError(TgrastaError, ValueError):
    """Settings that are out of range or contradict each other."""


class InputError(TgrastaError, ValueError):
    """A video, image, table or model that cannot be used."""


class LoginError(InputError):
    """A server that refuses the name and password."""


class OutputError(TgrastaError, OSError):
    """A result that cannot be written, or must not be."""
