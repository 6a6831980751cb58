"""In which area is each of a survey's clusters?"""
