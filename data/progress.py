"""What a long call says of its progress."""

import sys


def say(progress: bool, text: str) -> None:
    if progress:
        print(text, file=sys.stderr, flush=True)
