"""Biology, the stock structures, and the compiled population kernel."""

from .draws import replay
from .simulation import simulate

__all__ = ["replay", "simulate"]
