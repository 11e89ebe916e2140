"""Questions that take many solutions: sweep, sensitivity, optimum, break-even and check."""
