"""What else is known of each area?"""
