"""Colour of 16 bits in PNG and TIFF, of which Pillow keeps only the high bytes."""

import re
import sys
from typing import Any

from PIL import Image

_OTHER_ORDER = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}


def has_deep_colour(image: Image.Image) -> bool:
    """Whether the current page has it. This can be told only before the page is loaded."""
    layouts = [_layout(tile.args) for tile in getattr(image, "tile", ())]
    return bool(layouts) and all(re.fullmatch(r"RGB[AX]?;16[BLN]", name) for name in layouts)


def select_low_bytes(image: Any) -> None:
    """Make such a page load its low bytes instead, by stating the opposite byte order."""

    def swapped(args: Any) -> Any:
        layout = _layout(args)[:-1] + _OTHER_ORDER[_layout(args)[-1]]
        return layout if isinstance(args, str) else (layout, *args[1:])

    image.tile = [tile._replace(args=swapped(tile.args)) for tile in image.tile]


def _layout(args: Any) -> str:
    return str(args[0] if isinstance(args, tuple) and args else args)
