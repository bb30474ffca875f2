"""The command line: options become settings; progress, messages and exit status."""
