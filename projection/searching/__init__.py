"""The search for a scenario's best settings."""
