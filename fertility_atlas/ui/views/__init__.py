"""What does a page show? Its maps, charts and lists."""
