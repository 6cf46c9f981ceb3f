"""What `penaeus movement` reports."""
