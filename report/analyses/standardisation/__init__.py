"""What `penaeus standardise` reports."""
