"""One module for each biological process."""
