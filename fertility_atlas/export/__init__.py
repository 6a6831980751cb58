"""Which files does a result give? Its tables, workbook, GIS files, maps, profiles and report."""
