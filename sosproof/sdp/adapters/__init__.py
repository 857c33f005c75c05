"""One module for each solver, holding its conventions. Each is imported on first use."""
