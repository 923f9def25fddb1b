"""The faults that a user can mend. Each message names the place, the cause and the way out."""


class Error(Exception):
    """The base of every exception that rbstream raises on purpose."""


class InputError(Error, ValueError):
    """A sequence, a name or a setting cannot be used."""


class IndexFileError(Error):
    """A file is no index, is damaged, or lacks what was asked of it."""


class ResourceError(Error):
    """The work does not fit the machine, or a process was killed."""


ENDLESS = "a walk through the index does not end, so it is damaged. Check it with `rbstream info --verify`"
