"""Signal processing that needs no dictionary."""
