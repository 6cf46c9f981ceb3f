"""The examples as the plain models beside them have them, which is as the validation runs do."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "validation"))
from fits import first_edition
from moreton_bay import MONTHLY, RECRUITMENT
from real_data import MissingData, real_file

__all__ = ["MONTHLY", "RECRUITMENT", "MissingData", "first_edition", "real_file"]
