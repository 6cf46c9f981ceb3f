"""What ``penaeus costs`` has to show."""
