"""The outputs of the analyses beside an assessment."""

from .writing import write_analysis

__all__ = ["write_analysis"]
