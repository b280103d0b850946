"""Doing a study's runs in other processes: on this machine's cores, through an executor, or on Dask."""
