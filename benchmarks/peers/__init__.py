"""Two other ways to solve the same flows, and the time that each takes to a given error."""
