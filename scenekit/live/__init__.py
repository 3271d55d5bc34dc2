"""Listening for months: keeping the source, the dictionary and the sinks going."""
