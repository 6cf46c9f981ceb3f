"""The way in for a user's stock or fishery. A stored result comes in by ``results.storage``."""
