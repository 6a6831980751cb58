"""What does this file say? Formats, encodings, headers, numbers and dates."""
