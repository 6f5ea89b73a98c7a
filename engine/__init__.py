"""Everything but QGIS: networks, hydraulics, search and the three studies. SI units throughout."""
