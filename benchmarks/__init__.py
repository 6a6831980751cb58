"""How accurate and fast is it? A module with a `main` runs as `python -m benchmarks.NAME`."""
