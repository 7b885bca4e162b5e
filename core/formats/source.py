"""One input as a stream of bytes, text or lines: unpacked, decoded and kept within the limits.

A pipe reads as a file does, and a line is handed on as soon as it arrives.
"""

import codecs
import io
import re
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from ..errors import InputError
from . import limits
from .faults import ForeignFileError
from .options import unpacked_name

_CHUNK = 1 << 16
_GZIP = b"\x1f\x8b"
_GZIP_WINDOW = 31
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
_END_OF_FILE = "\x1a"  # left by old DOS programs


class Source:
    def __init__(
        self,
        stream: io.BufferedIOBase,
        path: Path | None,
        encoding: str | None,
        note: Callable[[str], None],
    ) -> None:
        self.path = path
        self.stem = unpacked_name(path).stem.encode(errors="replace").decode() if path else "stdin"
        self.encoding = encoding
        self.note = note
        if stream.seekable():
            _try_unpacking(stream)
        self.head, self.chunks = _peek(_counted(stream))
        if self.head.startswith(_GZIP):
            self.head, self.chunks = _peek(_gunzipped(self.chunks))
        self._texts = self._decoded()

    def preview(self, enough: Callable[[str], bool]) -> str:
        """Return the start of the text, without using it up."""
        start = ""
        while len(start) < _CHUNK and not enough(start):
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
            for chunk in chain(self.chunks, [b""]):
                text = newlines.decode(chunk, final=not chunk)
                if first and text.count("\0", 0, 256) > _STRAY_NULS:
                    raise ForeignFileError("the file is not text, gzip or xlsx")
                # Files that were joined end to end have a mark at the start of each part.
                yield (text.lstrip("\ufeff") if first else text).replace("\n\ufeff", "\n")
                first = first and not text
        except UnicodeError:
            raise InputError(f"the text is not valid {encoding}; give its --encoding") from None


class _Guess(codecs.IncrementalDecoder):
    """UTF-8, or Windows-1252 if most of the first bytes beyond ASCII rule that out.

    A byte that fits neither becomes a lone surrogate, which is refused wherever it matters.
    """

    def __init__(self, note: Callable[[str], None]) -> None:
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


def _try_unpacking(stream: io.BufferedIOBase) -> None:
    """Unpack once and keep nothing, to refuse a bomb or a cut file before any work is done."""
    start = stream.tell()
    head, chunks = _peek(_counted(stream))
    if head.startswith(_GZIP):
        deque(_gunzipped(chunks), maxlen=0)
    stream.seek(start)


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    head = b""
    while len(head) < 4 and (chunk := next(chunks, b"")):
        head += chunk
    return head, chain([head] if head else [], chunks)


def _counted(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    for chunk in iter(partial(stream.read1, _CHUNK), b""):
        size += len(chunk)
        limits.check_size(size)
        yield chunk


def _gunzipped(chunks: Iterator[bytes]) -> Iterator[bytes]:
    member = zlib.decompressobj(_GZIP_WINDOW)
    packed = unpacked = 0
    try:
        for chunk in chunks:
            packed += len(chunk)
            while chunk:
                if member.eof:  # gzip files may be joined end to end, and padded with zeros
                    if not (chunk := chunk.lstrip(b"\0")):
                        break
                    member = zlib.decompressobj(_GZIP_WINDOW)
                data = member.decompress(chunk, _CHUNK)
                unpacked += len(data)
                limits.check_size(unpacked, packed)
                if data:
                    yield data
                chunk = member.unused_data if member.eof else member.unconsumed_tail
    except zlib.error:
        raise InputError("the gzip data is damaged") from None
    if not member.eof:
        raise InputError("the gzip data ends too early")
