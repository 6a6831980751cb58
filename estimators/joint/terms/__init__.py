"""What is a log rate a sum of? The terms of (5) to (16)."""
