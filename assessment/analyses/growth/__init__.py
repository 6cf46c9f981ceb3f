"""Growth from tags."""
