"""What does a cell say? Numbers, ages and dates as people type them."""
