"""A user's text, as the XML of a Word, Excel or SVG file can hold it."""

import re

# Control characters, and the marks that turn the direction of the text that follows them.
_UNFIT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202d\u202e\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """A character that cannot be shown becomes the usual mark for one."""
    return _UNFIT.sub("\ufffd", text)
