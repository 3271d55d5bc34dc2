"""Finding recordings, and decoding them at their true times."""
