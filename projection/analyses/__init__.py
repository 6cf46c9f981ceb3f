"""Per-recruit analyses."""
