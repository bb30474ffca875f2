"""The session that commands and API share; one module a command; resuming; running many jobs."""
