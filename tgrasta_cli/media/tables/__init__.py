"""CSV files: transforms, events and starting windows."""
