"""How does one district stand?"""
