"""Counts, scores and pictures from tables of events."""
