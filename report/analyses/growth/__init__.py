"""What `penaeus growth` reports."""
