"""Fits the common sounds on the home model's encoder, which stays as it is."""
