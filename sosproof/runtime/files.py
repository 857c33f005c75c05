"""Reading text as people save it, and writing files without losing anyone's work.

Every file is written by `write_atomic`, whole or not at all. It never replaces a read-only file,
nor, inside `protecting_inputs`, a file that was read there.
"""

from __future__ import annotations

import codecs
import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from sosproof import limits
from sosproof.errors import InputError

# The content of each file that the running command has read, by its real path.
inputs: ContextVar[dict[str, bytes] | None] = ContextVar("inputs", default=None)

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class SavedElsewhereError(InputError):
    """A file could not be replaced, so the new content was saved at `path`."""

    path = ""


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """In this block each file is read once, and is then safe from `write_atomic`.

    A second read gives the same bytes, even of a pipe or of a file that has changed since.
    """
    token = inputs.set({})
    try:
        yield
    finally:
        inputs.reset(token)


def _inputs() -> dict[str, bytes]:
    known = inputs.get()
    return {} if known is None else known


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a file of at most the limit `file_bytes`."""
    known, most = _inputs(), limits.current().file_bytes
    try:
        if (key := os.path.realpath(path)) in known:
            return known[key]
        data, number = bytearray(), _descriptor(path)
        with open(path if number is None else os.dup(number), "rb") as file:
            while len(data) <= most and (chunk := file.read(1 << 20)):
                data += chunk
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    limits.require("file_bytes", len(data), f"the size of {path}")
    return known.setdefault(key, bytes(data))


def _encoding(data: bytes) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return marked or "utf-8"


def encode_like(text: str, original: bytes) -> bytes:
    """Encode a new version of a file with the encoding and the line ends that it had."""
    encoding = _encoding(original)
    return text.replace("\n", "\r\n" if "\r\n" in original.decode(encoding) else "\n").encode(
        encoding
    )


def decode(data: bytes, source: str = "") -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and end every line with a line feed."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        # One byte means different symbols in different code pages, so a guess could change a claim.
        before = error.object[: error.start]
        raise InputError(
            f"the byte 0x{error.object[error.start]:02x} is not valid here; save the file as UTF-8",
            before.count(b"\n") + 1,
            len(before) - before.rfind(b"\n"),
            source,
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str]) -> str:
    """Read and `decode` a file."""
    return decode(read_bytes(path), str(path))


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether this names a pipe, a device or an open descriptor, which cannot be replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Whether two paths lead to one file, through symbolic or hard links."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """The open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for."""
    name = os.path.abspath(path)
    for _ in range(40):  # as many links as the system follows
        folder, last = os.path.split(name)
        if last.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(last)
        if name == os.path.abspath("/dev/stdin"):  # on every system
            return 0
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def write_atomic(path: str | os.PathLike[str], content: str | bytes, update: bool = False) -> None:
    """Write a file so that a reader, or a crash, finds either the old content or the new.

    If the file is read-only or an input, the content is saved under a new name, and
    `SavedElsewhereError` says where. With `update`, the content is a new version of an input, and
    replaces it unless it has changed since it was read. A stream is appended to.
    """
    data = content.encode() if isinstance(content, str) else content
    try:
        if is_stream(path):
            number = _descriptor(path)
            with open(path if number is None else os.dup(number), "wb") as file:
                file.write(data)
        elif obstacle := _replace(Path(os.path.realpath(path)), data, update):
            copy = _save_copy(Path(path), data)
            saved = SavedElsewhereError(f"{path} {obstacle}, so the result is saved in {copy}")
            saved.path = copy
            raise saved
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes, update: bool) -> str | None:
    """Replace `target`, or say what stands in the way."""
    scratch = target.parent / f".sosproof-{os.urandom(6).hex()}.tmp"
    try:
        _create(scratch, data)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return "is in a read-only folder"
        raise
    try:
        if obstacle := _obstacle(target, update):  # checked last, to leave an editor no time
            return obstacle
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        os.replace(scratch, target)
        return None
    finally:
        scratch.unlink(missing_ok=True)


def _obstacle(target: Path, update: bool) -> str | None:
    # The mode is read as well, since `access` allows the superuser everything.
    if target.exists() and not (
        target.stat().st_mode & stat.S_IWUSR and os.access(target, os.W_OK)
    ):
        return "is read-only"
    read = next((data for name, data in _inputs().items() if same_file(name, target)), None)
    if not update:
        return None if read is None else "is an input of this command"
    return None if target.is_file() and target.read_bytes() == read else "changed after it was read"


def _create(path: Path, data: bytes) -> None:
    with open(path, "xb") as file:
        try:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        except BaseException:
            path.unlink()
            raise


def _save_copy(path: Path, data: bytes) -> str:
    """Save under a free name: beside `path`, where its imports are, or in a temporary folder."""
    import tempfile

    def save(folder: Path) -> str:
        stem = os.fsencode(path.stem)[:200].decode(errors="ignore")
        names = (folder / f"{stem}_new{k if k > 1 else ''}{path.suffix}" for k in count(1))
        _create(copy := next(name for name in names if not os.path.lexists(name)), data)
        _inputs()[os.path.realpath(copy)] = data  # a later output must not replace it
        return str(copy)

    with suppress(OSError):
        return save(path.parent)
    return save(Path(tempfile.mkdtemp(prefix="sosproof-")))
