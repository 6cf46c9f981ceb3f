"""Movement from tags."""
