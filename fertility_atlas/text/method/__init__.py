"""How were the estimates made, and how far can they be trusted? In words."""
