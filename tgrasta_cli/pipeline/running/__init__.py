"""Dividing a command into jobs, and running them here, in a pool or on a cluster."""
