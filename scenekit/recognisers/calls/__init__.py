"""Sounds that are single calls. Each is matched whole, at its own scale of time and frequency.

    samples → picture → spotting → patches → solver → judge → calls

``outline`` finds the calls in a take, ``scales`` how to look at them, and ``repertoire`` what to
look for. ``finding`` looks. ``spotter`` and ``judge`` are the two halves of the network.
"""
