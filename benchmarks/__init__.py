"""Scripts that measure the solver against its targets. Run each as `python -m benchmarks.NAME`."""
