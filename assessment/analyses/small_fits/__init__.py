"""Weight at length, maturity, total mortality and the uptake of effort."""
