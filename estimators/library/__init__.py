"""The public functions: they check a frame's columns, and hand them to the statistics."""
