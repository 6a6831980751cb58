"""Which chart shows it? A module for each subject."""
