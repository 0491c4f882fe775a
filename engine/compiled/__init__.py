"""What the compiled kernels share. numba's cache does not watch these files: after a change, change those too."""
