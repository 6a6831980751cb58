"""Where is the table in a grid of text? Its header and data, among titles and footnotes."""
