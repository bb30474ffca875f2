"""Transform groups, Jacobians and warps."""
