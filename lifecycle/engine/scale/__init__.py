"""Sweeps beyond memory and beyond one machine. Dask and Zarr are imported only where they are used."""
