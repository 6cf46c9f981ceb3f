"""The settings and readers of each analysis."""
