"""What is asked of a user's own file: no key without effect, and no slip without a warning."""
