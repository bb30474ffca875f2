"""The tools that we are compared with. None imports the product, which would slow it."""
