"""The summary and the CSV tables."""
