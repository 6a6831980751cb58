"""Which areas are there? Their shapes and neighbours, and the map of Indonesia."""
