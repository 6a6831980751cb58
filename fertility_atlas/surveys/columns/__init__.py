"""What does a column hold? Its role, its years, its calendar and its codes."""
