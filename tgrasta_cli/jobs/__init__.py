"""One module a command, joining reader, engine and writer; running many jobs."""
