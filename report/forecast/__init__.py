"""The page, tables and summary of a forecast."""
