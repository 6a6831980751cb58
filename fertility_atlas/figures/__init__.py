"""How is a result shown? Its charts, maps, profiles and tables, for the screen and for print."""
