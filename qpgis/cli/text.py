"""Users' text, made safe for a terminal."""

import re


def printable(text: object) -> str:
    """The text without control characters, which could move the cursor or recolour the screen."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
