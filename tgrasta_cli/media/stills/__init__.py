"""Image files, folders of them, TIFF stacks and animations."""
