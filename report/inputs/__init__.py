"""The record of what went in."""
