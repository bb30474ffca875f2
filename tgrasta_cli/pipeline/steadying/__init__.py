"""The passes of `stabilize`: the camera's path, the mesh, and the pictures."""
