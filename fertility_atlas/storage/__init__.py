"""What is kept while a user works? The cache in memory, and temporary files."""
