"""Biology, the stock structures, and the compiled population kernel."""

from .draws import replay
from .growth_transitions import growth_matrix
from .simulation import simulate

__all__ = ["growth_matrix", "replay", "simulate"]
