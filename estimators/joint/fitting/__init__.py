"""How is the model fitted? Equations (19) to (23)."""
