"""What can the analyst change? The controls of the Data and Model pages."""
