"""Benchmarks: whole runs in `ladder_runs.py`, and kernels in `bench_kernels.py`."""
