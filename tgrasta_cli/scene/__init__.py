"""Backgrounds, masks and events."""
