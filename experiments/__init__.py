"""Benchmarks: whole runs in `bench_ladder.py`, kernels in `bench_kernels.py`, and studies in `run_suites.py`."""
