"""Errors and notices about users' input. Each message is fit to show as it is."""


class InputError(ValueError):
    """A sequence, a file, a piece of evidence or a model cannot be used."""


class OptionError(ValueError):
    """An option has a wrong value, or cannot apply together with the others."""


class Notice(UserWarning):
    """The input was used, but not quite as given."""
