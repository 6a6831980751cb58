"""What does the fit say? The posterior, and what is read off it."""
