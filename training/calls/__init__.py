"""Fitting the network for calls, on made-up species in real and made-up places."""
