"""Why a file could not be read. It is called damaged only when nothing else explains it."""

import errno
import re
import tempfile

import duckdb

from estimators.notices import N_, Refusal
from fertility_atlas.storage import temporary_files

_DISK_FULL_MESSAGE = re.compile(r"no space left|not enough space|disk is full|quota exceeded", re.I)


def _is_disk_full(error: BaseException) -> bool:
    code = getattr(error, "errno", None)
    return code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or bool(
        _DISK_FULL_MESSAGE.search(str(error))
    )


def unreadable(file: str, error: BaseException) -> Refusal:
    """The refusal that explains a reader's error, with its remedy."""
    if _is_disk_full(error):
        return temporary_files.NoRoom(
            N_(
                "The disk is full, so {file} could not be read. Free some space for the temporary "
                "folder, {folder}, and try again."
            ),
            file=file,
            folder=tempfile.gettempdir(),
        )
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return temporary_files.NoRoom(
            N_(
                "There is not enough memory to read {file}. Save a copy with only the columns that "
                "you need."
            ),
            file=file,
        )
    if isinstance(error, EOFError):
        return cut_short(file)
    if isinstance(error, PermissionError):
        return Refusal(
            "Fertility Atlas is not allowed to read {file}. Close the file in any other program, "
            "or ask for access to it.",
            file=file,
        )
    if re.search("password|encrypted", f"{type(error).__name__} {error}", re.I):
        return Refusal("{file} is locked with a password. Save a copy without one.", file=file)
    if isinstance(error, NotImplementedError):
        return Refusal(
            "{file} is packed in a way that cannot be opened here. Unpack it, and use what is "
            "inside.",
            file=file,
        )
    if isinstance(error, UnicodeError) or "invalid byte sequence" in str(error):
        return Refusal(
            "Some letters of {file} are not in the encoding that it was read with. Set its "
            'encoding, for example encoding = "cp1252", or save it again as UTF-8.',
            file=file,
        )
    return Refusal(
        "{file} could not be read: it is damaged, or is not the kind of file that its name says. "
        "Save it again from the program that made it. (Technical detail: {reason}.)",
        file=file,
        reason=type(error).__name__,
    )


def cut_short(file: str) -> Refusal:
    """The refusal of a file whose end is missing."""
    return Refusal(
        "{file} ends in the middle of its data, so rows are missing. Copy or download it again.",
        file=file,
    )
