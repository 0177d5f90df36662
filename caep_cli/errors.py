"""Failures that reach the user as a message. Each message carries its remedy."""


class CaepError(Exception):
    """The work could not be done."""

    exit_code = 1


class InputError(CaepError):
    """A spec, file or option is wrong."""

    exit_code = 2
