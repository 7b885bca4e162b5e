"""What the flags of ``plot`` can ask of a picture. Nothing heavy is imported here."""

import re
from dataclasses import dataclass

from ...core.errors import InputError

LABELS = "prices", "names", "costs", "ids"
POINTS_PER_INCH = 72

_PAPERS = {"a5": "210x148mm", "a4": "297x210mm", "a3": "420x297mm", "letter": "11x8.5in"}
_SIZE = re.compile(r"(\d+(?:\.\d+)?)(?:[x×](\d+(?:\.\d+)?))?(in|cm|mm|px)?")
_UNITS_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}
_LEAST_INCHES, _MOST_INCHES = 2, 200
_MOST_PIXELS = 200_000_000


@dataclass(frozen=True)
class Choices:
    use_map: bool = True
    width: float | None = None
    """In points. Without it the page follows the network, and so does a missing height."""
    height: float | None = None
    dpi: int = 200
    labels: frozenset[str] | None = None
    """None writes what there is room for."""

    @classmethod
    def parse(cls, use_map: bool, size: str | None, dpi: int, labels: str) -> "Choices":
        width, height = (None, None) if size is None else _size(size, dpi)
        return cls(use_map, width, height, dpi, parse_labels(labels))

    def check_pixels(self, width: float, height: float) -> None:
        if width * height * (self.dpi / POINTS_PER_INCH) ** 2 > _MOST_PIXELS:
            raise InputError(f"a PNG has at most {_MOST_PIXELS:,} pixels; lower --size or --dpi")


def _size(text: str, dpi: int) -> tuple[float, float | None]:
    plain = text.lower().replace(" ", "")
    if not (match := _SIZE.fullmatch(_PAPERS.get(plain, plain))):
        raise InputError(
            f"size {text!r} is not like 8x6 (inches), 16x10cm, 1600x1200px, a width alone, "
            f"or one of {', '.join(_PAPERS)}"
        )
    unit = _UNITS_PER_INCH.get(match[3] or "in", dpi)
    inches = [float(side) / unit for side in match.groups()[:2] if side]
    if not all(_LEAST_INCHES <= side <= _MOST_INCHES for side in inches):
        hint = {None: "; for pixels add px", "px": f", at --dpi {dpi}"}.get(match[3], "")
        raise InputError(f"size {text!r}: a side is {_LEAST_INCHES} to {_MOST_INCHES} inches{hint}")
    width, *height = (side * POINTS_PER_INCH for side in inches)
    return width, height[0] if height else None


def parse_labels(text: str) -> frozenset[str] | None:
    words = [word.strip() for word in text.lower().split(",")]
    if words == ["auto"]:
        return None
    if words in (["none"], ["all"]):
        return frozenset(LABELS if words == ["all"] else ())
    if not set(words) <= set(LABELS):
        raise InputError(f"labels {text!r} is not auto, none, all, or some of {','.join(LABELS)}")
    return frozenset(words)
