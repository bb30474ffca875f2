"""Writing results so that they appear whole or not at all, and harm no other file."""
