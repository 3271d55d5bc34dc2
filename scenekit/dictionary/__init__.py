"""Takes, their checks, and where they are stored."""
