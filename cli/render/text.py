"""Values as text for people. Nothing in a name or a tag can act as a command or as markup."""

import re
from datetime import datetime
from decimal import Decimal

from ...core.numeric import jsontext
from ...core.numeric.exact import number_text

UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f"  # controls, which begin a terminal's escape codes
    "\u2028-\u202e\u2066-\u2069"  # line separators, and marks that reverse the text after them
    "\ud800-\udfff\ufffe\uffff]"  # not characters at all
)


def safe_text(text: str) -> str:
    r"""Spell out control characters, so that text stays on one line and only ever displays.

    >>> print(safe_text("Köln\x1b[2J"))
    Köln\x1b[2J
    """
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def display(value: object) -> str:
    """Write any value on one safe line. Exact numbers keep every digit; floats are seconds."""
    match value:
        case None:
            return "-"
        case str():
            return safe_text(value)
        case bool():
            return "yes" if value else "no"
        case int() | Decimal():
            return number_text(value)
        case float():
            return f"{value:.4f}"
        case datetime():
            return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
        case dict():
            return " ".join(f"{display(key)}={display(item)}" for key, item in value.items()) or "-"
    return safe_text(jsontext.dumps(value))


def percent(share: float) -> str:
    """Write a share, without letting rounding turn a little into none or most into all."""
    if share < 0:
        return f"-{percent(-share)}".replace("-<", ">-")
    text = f"{share:.1%}"
    if text == "0.0%" and share:
        return "<0.1%"
    return ">99.9%" if text == "100.0%" and share < 1 else text.replace(".0%", "%")


def counted(count: int, noun: str) -> str:
    """Write ``1 job`` or ``1,200 jobs``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
