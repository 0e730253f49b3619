"""Refining criteria."""
