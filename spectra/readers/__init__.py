"""Readers for the files that instruments export."""
