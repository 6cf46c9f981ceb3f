"""Biology, the stock structures, and the compiled population kernel."""

from .biology.growth_transitions import growth_matrix
from .draws import replay
from .simulation.simulating import simulate

__all__ = ["growth_matrix", "replay", "simulate"]
