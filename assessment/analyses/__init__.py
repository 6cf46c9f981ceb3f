"""The analyses that make an assessment's inputs."""
