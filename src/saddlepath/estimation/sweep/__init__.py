"""One model at many points: in this process or on a Dask cluster, saved as it goes."""
