"""Whether an implementation has got worse than a stored baseline. docs/check.md has the rules."""
