"""A result folder's files: the summary, the CSV tables, and the export for Word and Excel."""
