"""Waveforms to train on: the pool's recordings, and synthetic sound of several kinds."""
