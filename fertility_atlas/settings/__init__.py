"""What did the analyst ask for? The whole analysis file."""
