"""Running a solver: checks, the GPU, and comparison."""
