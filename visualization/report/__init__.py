"""Reports: each is one HTML file that needs nothing else."""
