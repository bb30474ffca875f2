"""`--live`: the commands that publish their results while the input runs."""
