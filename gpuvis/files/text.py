"""Text files as people save them, turned into UTF-8 with plain line ends."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import readable
from gpuvis.limits import check_limit

_BLOCK = 1 << 24
_USUAL_RATIO = 30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Return a file's content, or its first `most` bytes, decompressed if it is gzip."""
    try:
        with readable(path).open("rb") as file:
            compressed = file.read(2) == b"\x1f\x8b"
        if not compressed:
            with path.open("rb", buffering=0) as raw:
                return raw.readall() if most is None else raw.read(most)
        with gzip.open(path) as stream:
            if most is not None:
                return stream.read(most)
            return _inflate(stream, path)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise GpuvisError(
            f"{path} is a damaged or incomplete gzip file ({error}). Copy or write it again."
        ) from error
    except OSError as error:
        raise GpuvisError(f"{path} cannot be read: {error.strerror}.") from error


def _inflate(stream: gzip.GzipFile, path: Path) -> bytes:
    """What swells beyond any real table is measured first without being kept, so that refusing it
    takes no memory.
    """
    blocks = []
    size = 0
    plausible = _BLOCK + _USUAL_RATIO * path.stat().st_size
    while block := stream.read(_BLOCK):
        size += len(block)
        check_limit("decompressed", size, str(path))
        progress(f"Decompressing {path.name}")
        if size <= plausible:
            blocks.append(block)

    if size <= plausible:
        return b"".join(blocks)
    stream.rewind()
    return stream.read(size)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    return None


def to_utf8(data: bytes, path: Path, *, cut: bool = False) -> bytes:
    """Return the text as UTF-8 with no byte-order mark and LF line ends.

    `cut` allows a broken last character.
    """
    if encoding := _wide_encoding(data):
        try:
            data = codecs.getincrementaldecoder(encoding)().decode(data, final=not cut).encode()
        except UnicodeError as error:
            raise GpuvisError(
                f"{path} looks like {encoding.upper()} but is damaged. Save it as UTF-8."
            ) from error
    elif not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            codecs.getincrementaldecoder("utf-8")().decode(data, final=not cut)
        except UnicodeDecodeError:
            data = data.decode("cp1252", errors="replace").encode()
            note(
                f"{path.name} is not UTF-8 and was read as Windows-1252. If names look wrong, save"
                " it as UTF-8."
            )
    if b"\0" in data:
        raise GpuvisError(
            f"{path} is not a text file: it has NUL bytes. Check that it is the file you meant."
        )
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def read_utf8(path: Path) -> bytes:
    """Return a text file as UTF-8 bytes with LF line ends."""
    return to_utf8(read_bytes(path), path)


def read_text(path: Path) -> str:
    """Return a text file's content, with LF line ends."""
    return read_utf8(path).decode()


def line_blocks(path: Path, size: int) -> Iterator[bytes]:
    """Yield a long file as UTF-8, in blocks of whole lines of about this many bytes."""
    whole = readable(path).stat().st_size
    if whole < size / _USUAL_RATIO or _wide_encoding(read_bytes(path, 400)):
        yield read_utf8(path)
        return

    inflated = 0
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            while block := stream.read(size) + stream.readline(size):
                inflated += len(block)
                if inflated > _USUAL_RATIO * whole:
                    check_limit("decompressed", inflated, str(path))
                progress(f"Reading {path.name}", raw.tell() / whole)
                yield to_utf8(block, path)
    except (OSError, EOFError, zlib.error) as error:
        raise GpuvisError(f"{path} is damaged or incomplete ({error}). Copy it again.") from error


def peek(path: Path, most: int = 65536) -> str:
    """Return the start of a file for recognising its format; empty if it is not readable text."""
    try:
        with collecting_notes():
            return to_utf8(read_bytes(path, most), path, cut=True).decode(errors="ignore")
    except GpuvisError:
        return ""
