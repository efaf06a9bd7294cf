"""The claims of the five papers, each measured."""
