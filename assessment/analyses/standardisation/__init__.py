"""Standardised catch rates and fishing power."""
