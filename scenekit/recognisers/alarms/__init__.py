"""Smoke and carbon monoxide alarms, known by their standard patterns and not by any take.

samples ─▶ the level and height of each frequency ─▶ rounds of beeps ─▶ scores
"""
