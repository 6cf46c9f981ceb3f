"""Prices and costs from a survey of vessels' accounts."""
