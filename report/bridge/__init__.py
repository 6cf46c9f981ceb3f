"""The page, tables and summary of a bridge between two assessments."""
