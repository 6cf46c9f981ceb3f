"""The checklist, and the evidence for each check."""
