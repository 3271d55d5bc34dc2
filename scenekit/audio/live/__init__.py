"""Microphones, cameras and pipes."""
