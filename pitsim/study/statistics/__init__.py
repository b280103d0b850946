"""What the runs of a study show: means, intervals and differences, in figures and in words."""
