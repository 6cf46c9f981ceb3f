"""The checks of a fit, a module each."""
