"""The faults that a user can mend. Each message names the place, the cause and the way out."""

from enum import StrEnum


class Error(Exception):
    """The base of every exception that rbstream raises on purpose."""


class InputError(Error, ValueError):
    """A sequence, a name or a setting cannot be used."""


class IndexFileError(Error):
    """A file is no index, is damaged, or lacks what was asked of it."""


class ResourceError(Error):
    """The work does not fit the machine, or a process was killed."""


class WayOut(StrEnum):
    """Advice that names a setting, as a Python caller would give it. The commands reword each."""

    SMALLER_BATCH = "Give a smaller `batch`"
    ONE_THREAD = "give `threads=1`"
    RUNS_LAYOUT = 'Give `layout="runs"`'
    FEWER_SAMPLES = "Give a larger `sample_rate`"
    NO_SAMPLES = "Build with `sample_rate=0`"
    ADD_SAMPLES = "SMEMs and gaps need none; building it again without `sample_rate=0` adds them"
    VERIFY = "Replace it with a sound copy"


ENDLESS = f"a walk through the index does not end, so it is damaged. {WayOut.VERIFY}"
_BY_WAY_OF_FMD = "Convert it with `ropebwt3 build -i OLD.{} -do NEW.fmd`, and that with `rbstream import`"
ROPEBWT3_KINDS = {  # by their first bytes
    b"RLD\3": "a ropebwt3 index. Convert it with `rbstream import`",
    b"RB\2": f"a ropebwt3 index in FMR format. {_BY_WAY_OF_FMD.format('fmr')}",
    b"BRE\1": f"a ropebwt3 index in BRE format. {_BY_WAY_OF_FMD.format('bre')}",
}
