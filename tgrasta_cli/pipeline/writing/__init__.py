"""What the commands share in writing their results."""
