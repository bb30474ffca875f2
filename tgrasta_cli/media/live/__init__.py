"""Reading a camera as it runs, and writing its clips and its steadied stream."""
