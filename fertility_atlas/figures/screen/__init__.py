"""Which HTML does the dashboard show for the map and the priority list?"""
