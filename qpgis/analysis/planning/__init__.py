"""Ranking road projects, choosing among them, and finding the roads that matter most."""
