"""What is the estimate? A module for each estimator."""
