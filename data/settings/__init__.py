"""The stock file's sections, and the reading of a settings file."""
