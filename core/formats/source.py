"""One input as a stream of bytes, text or lines: unpacked, decoded and kept within the limits.

A pipe reads as a file does, and a line is handed on as soon as it arrives.
"""

import codecs
import io
import os
import re
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import chain
from pathlib import Path, PurePath
from typing import IO, TypeAlias, cast

from ..attributes import limits
from ..attributes.messages import ForeignFileError
from ..errors import InputError
from .options import unpacked_name
from .packing import CHUNK, HEAD, Allowance, Archive, packing_of, unpacked

Note: TypeAlias = Callable[[str], None]
Opener: TypeAlias = Callable[[PurePath], io.BufferedIOBase | None]
"""Opens another file of the same disk or archive, if it is there."""

STANDARD_INPUT = Path("-")

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([A-Za-z][\w.-]{0,30})""")
_LEGACY = "cp1252"
_STRAY_NULS = 3
_NOT_TEXT = "the file is not text, xlsx or Parquet, nor packed with gzip, bz2, xz or zip"
_END_OF_FILE = "\x1a"  # left by old DOS programs


@contextmanager
def opened(path: Path, encoding: str | None, note: Note) -> Iterator["Source"]:
    """Open a file, whose size is checked before anything is read, or standard input."""
    if path == STANDARD_INPUT:
        if sys.stdin is None:
            raise InputError("it is closed")
        yield Source(cast(io.BufferedIOBase, sys.stdin.buffer), None, encoding, note)
        return
    with path.open("rb") as stream:
        yield Source(stream, path, encoding, note)


def system_fault(error: OSError | MemoryError) -> InputError:
    if isinstance(error, MemoryError):
        return InputError("there is not enough memory to read it")
    return InputError((error.strerror or str(error)).lower())


def is_hidden(path: PurePath) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)


def _open_on_disk(path: PurePath) -> io.BufferedIOBase | None:
    return Path(path).open("rb") if Path(path).is_file() else None


class Source:
    def __init__(
        self,
        stream: io.BufferedIOBase,
        path: PurePath | None,
        encoding: str | None,
        note: Note,
        allowance: Allowance | None = None,
        opener: Opener = _open_on_disk,
    ) -> None:
        """A member of an archive comes with the archive's ``allowance`` and ``opener``."""
        self.path = path
        self.stem = unpacked_name(path).stem.encode(errors="replace").decode() if path else "stdin"
        self.encoding = encoding
        self.note = note
        self._opener = opener
        self._plain_file = None
        if stream.seekable():
            start = stream.tell()
            limits.check_size(size := stream.seek(0, os.SEEK_END) - start)
            self.allowance = allowance or Allowance(size)
            stream.seek(start)
            if not _try_unpacking(stream, self.allowance) and not start:
                self._plain_file = stream
            stream.seek(start)
            counter = Allowance(size)  # the trial has been counted already
        else:
            self.allowance = counter = Allowance()
        self.head, self._chunks = _peek(_counted(stream, counter))
        if packing := packing_of(self.head):
            self.head, self._chunks = _peek(unpacked(self._chunks, packing, counter))
        self._texts = self._decoded()

    @cached_property
    def whole(self) -> IO[bytes]:
        """All the bytes, for a format that is not read from front to back."""
        return cast(IO[bytes], self._plain_file or io.BytesIO(b"".join(self._chunks)))

    @cached_property
    def archive(self) -> Archive:
        return Archive(self.whole, self.allowance)

    @contextmanager
    def member(self, name: str, note: Note) -> Iterator["Source"]:
        """Open a file of this zip archive."""
        with io.BytesIO(self.archive.read(name)) as stream:
            yield Source(
                stream, PurePath(name), self.encoding, note, self.allowance, self.archive.open
            )

    @contextmanager
    def beside(self, suffixes: Iterable[str]) -> Iterator["Source | None"]:
        """Open the first file of the same stem and folder that has one of these suffixes."""
        for suffix in suffixes if self.path else ():
            assert self.path is not None
            path = self.path.parent / f"{unpacked_name(self.path).stem}{suffix}"
            if stream := self._opener(path):
                with stream:
                    yield Source(stream, path, None, self.note)
                return
        yield None

    def preview(self, enough: Callable[[str], bool]) -> str:
        """Return the start of the text, without using it up."""
        start = ""
        while len(start) < CHUNK and not enough(start):
            if (text := next(self._texts, None)) is None:
                break
            start += text
        self._texts = chain([start], self._texts)
        return start

    def texts(self) -> Iterator[str]:
        """Yield the text in pieces, with every kind of line end as a line feed."""
        return self._texts

    def lines(self, *, limited: bool = True) -> Iterator[str]:
        """Yield each line with its line feed."""
        return chain.from_iterable(self._line_lists(limited))

    def _line_lists(self, limited: bool) -> Iterator[list[str]]:
        unfinished: list[str] = []
        length = count = 0
        for text in self._texts:
            lines = io.StringIO(text).readlines()
            rest = "" if text.endswith("\n") or not lines else lines.pop()
            if lines:
                lines[0] = "".join([*unfinished, lines[0]])
                unfinished, length = [], 0
                count += len(lines)
                yield lines
            unfinished.append(rest)
            length += len(rest)
            if limited and length > limits.MAX_LINE_LENGTH:
                raise limits.too_long(f"line {count + 1}")
        if last := "".join(unfinished).removesuffix(_END_OF_FILE):
            yield [last]

    def _decoded(self) -> Iterator[str]:
        encoding = self.encoding or _marked_encoding(self.head)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else _Guess(self.note)
        newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
        first = True
        try:
            for chunk in chain(self._chunks, [b""]):
                if first and not encoding and chunk.count(0, 0, 256) > _STRAY_NULS:
                    raise ForeignFileError(_NOT_TEXT)  # before a code page is guessed
                text = newlines.decode(chunk, final=not chunk)
                if first and text.count("\0", 0, 256) > _STRAY_NULS:
                    raise ForeignFileError(_NOT_TEXT)
                # Files that were joined end to end have a mark at the start of each part.
                yield (text.lstrip("\ufeff") if first else text).replace("\n\ufeff", "\n")
                first = first and not text
        except UnicodeError:
            raise InputError(f"the text is not valid {encoding}; give its --encoding") from None


class _Guess(codecs.IncrementalDecoder):
    """UTF-8, or Windows-1252 if most of the first bytes beyond ASCII rule that out.

    A byte that fits neither becomes a lone surrogate, which is refused wherever it matters.
    """

    def __init__(self, note: Note) -> None:
        super().__init__()
        self._note = note
        self._decoder: codecs.IncrementalDecoder = codecs.getincrementaldecoder("utf-8")()

    def decode(self, input: bytes, final: bool = False) -> str:  # type: ignore[override]
        try:
            text = self._decoder.decode(input, final)
        except UnicodeDecodeError as error:
            legacy = _is_legacy(error.object)
            if legacy:
                self._note("not UTF-8, so read as Windows-1252; if names look odd, give --encoding")
            lenient = codecs.getincrementaldecoder(_LEGACY if legacy else "utf-8")
            self._decoder = lenient("surrogateescape")
            return self._decoder.decode(error.object, final)
        if not text.isascii():
            self._decoder.errors = "surrogateescape"
        return text


def _is_legacy(chunk: bytes) -> bool:
    valid = chunk.decode(errors="ignore")
    letters = len(valid) - len(valid.encode("ascii", "ignore"))
    return letters < len(chunk) - len(valid.encode())


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[:4].count(0) == 2:  # UTF-16 without its mark
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    if (declared := _DECLARED.match(head)) and not declared[1].lower().startswith(b"utf"):
        name = declared[1].decode()
        try:
            return name if "<".encode(name) == b"<" else None
        except (LookupError, ValueError):
            raise InputError(f"its encoding {name!r} is unknown; give --encoding") from None
    return None


def _try_unpacking(stream: io.BufferedIOBase, allowance: Allowance) -> bool:
    """Unpack once and keep nothing, to refuse a bomb or a cut file before any work is done."""
    head, chunks = _peek(_counted(stream, Allowance()))
    if packing := packing_of(head):
        deque(unpacked(chunks, packing, allowance), maxlen=0)
    return packing is not None


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < HEAD and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head] if head else [], chunks)


def _counted(stream: io.BufferedIOBase, allowance: Allowance) -> Iterator[bytes]:
    """A pipe's size is known only as it is read."""
    size = 0
    for chunk in iter(partial(stream.read1, CHUNK), b""):
        size += len(chunk)
        limits.check_size(size)
        allowance.packed = max(allowance.packed, size)
        yield chunk
