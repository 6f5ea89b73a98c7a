"""QGIS features to and from engine tables, and their styles."""
