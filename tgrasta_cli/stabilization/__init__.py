"""Where the steadied camera points: lock or follow, path smoothing, crop."""
