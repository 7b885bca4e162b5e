"""Text and JSON that both databases store, and give back whole."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from json.encoder import encode_basestring
from types import NoneType
from typing import Any

from ...core.numeric import jsontext
from ...core.numeric.exact import number_text

KEY_LENGTH = 200
"""Characters of text in an index. PostgreSQL refuses an entry of over 2,704 bytes."""

# Neither database holds a lone surrogate, and PostgreSQL holds no NUL. Each is stored as the
# noncharacter U+FFFF and four hexadecimal digits.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff\uffff]")
_ESCAPED = re.compile("\uffff([0-9a-f]{4})")
_JSON_ESCAPE = re.compile(r"\\(?:u0000|.)")
_PLAIN_WRITERS: dict[type, Callable[[Any], str]] = {
    int: str,
    str: encode_basestring,
    Decimal: number_text,
    NoneType: lambda _: "null",
}


def escape(text: str) -> str:
    if text.isascii() and "\x00" not in text:
        return text
    return _UNSTORABLE.sub(lambda match: f"\uffff{ord(match[0]):04x}", text)


def unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text) if "\uffff" in text else text


def to_json(value: object) -> str:
    """Write JSON that both databases store, and that their JSON functions read."""
    return _storable(jsontext.dumps(value))


def to_plain_json(value: object) -> str:
    """The same but faster, for what ``jsontext.dumps_plain`` takes."""
    return _storable(jsontext.dumps_plain(value))


def has_plain_labels(labels: Iterable[object]) -> bool:
    return set(map(type, labels)) <= {int, str}


def _storable(json: str) -> str:
    if r"\u0000" in json:
        json = _JSON_ESCAPE.sub(lambda match: "\x00" if match[0] == r"\u0000" else match[0], json)
    return escape(json)


def json_text(value: Any) -> str:
    """Write what ``jsontext.dumps`` does. For one plain value, its encoder is slow to set up."""
    return _PLAIN_WRITERS.get(type(value), jsontext.dumps)(value)


def json_object(members: Mapping[str, object]) -> str:
    if set(map(type, members)) - {str}:
        return to_json(dict(members))
    pairs = (f"{encode_basestring(key)}:{json_text(value)}" for key, value in members.items())
    return _storable(f"{{{','.join(pairs)}}}")


def from_json(text: str) -> Any:
    return jsontext.loads(unescape(text).replace("\x00", r"\u0000"))
