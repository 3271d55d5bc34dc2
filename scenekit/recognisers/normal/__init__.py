"""Watching a machine or a place for departures from its normal sound.

``choosing`` keeps a part of what is taught, ``limits`` makes a ``Normal`` of that part,
``departures`` holds a stream against it, and ``changes`` puts a departure into words.
"""
