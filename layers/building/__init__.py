"""A network from raw GIS data: unsplit mains, a terrain raster, and points for all else."""
