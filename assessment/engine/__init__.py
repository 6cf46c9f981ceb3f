"""A model's density, its mode, sampling and convergence. Nothing here knows of stocks."""
