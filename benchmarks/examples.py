"""The examples as the plain models beside them have them, which is as the validation runs do."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "validation"))
from fits import first_edition

__all__ = ["first_edition"]
