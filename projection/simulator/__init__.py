"""The one simulator, and all that leads into and out of it."""
