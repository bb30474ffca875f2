"""t-GRASTA: aligning frames to a low-rank background, and learning that background."""
