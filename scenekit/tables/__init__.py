"""Tables of events: reading them, pairing them with recordings, scoring and drawing."""
