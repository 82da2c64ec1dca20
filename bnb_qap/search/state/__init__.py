"""What is known of a problem during its search, and how that reads to the user."""
