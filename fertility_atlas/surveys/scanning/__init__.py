"""What does one pass over microdata find? Its SQL, row checks and sums."""
