"""Closures, triggers and management procedures."""
