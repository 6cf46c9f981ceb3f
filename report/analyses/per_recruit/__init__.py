"""What `penaeus per-recruit` reports."""
