"""What does the report say, and how is it set as HTML and as Word?"""
