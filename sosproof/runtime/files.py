"""Reading text as people save it, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from sosproof import limits
from sosproof.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a file of at most the limit `file_bytes`."""
    try:
        with open(path, "rb") as file:
            data = file.read(limits.current().file_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    limits.require("file_bytes", len(data), f"the size of {path}")
    return data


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


def write_atomic(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write a file so that a reader, or a crash, finds either the old content or the new."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".sosproof-{os.urandom(6).hex()}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or a device cannot be replaced
            return
        try:
            with open(scratch, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
