"""The stock structures: each is a recipe for the kernel's arrays."""
