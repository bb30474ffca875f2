"""Steady shaky video, line up images, and separate what moves from the background."""

__version__ = "1.0.0"
