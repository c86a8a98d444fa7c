"""What follows from results: the evidence, the window, posteriors, and the bound."""
