"""What a plugin is, and how it is found, set up and called."""
