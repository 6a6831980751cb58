"""How is a file of each format opened as a table?"""
