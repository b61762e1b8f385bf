"""Work on Dask workers, for every kind of study: our own on this machine, or those of a running cluster."""
