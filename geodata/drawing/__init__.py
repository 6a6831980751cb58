"""Where on a sheet does each area, and its name, go?"""
