"""What a long call says of its progress."""

import sys


def say(text: str, progress: bool = True) -> None:
    if progress:
        print(text, file=sys.stderr, flush=True)
