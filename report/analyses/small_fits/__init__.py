"""What the small fits report."""
