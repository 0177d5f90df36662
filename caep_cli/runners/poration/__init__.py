"""Runs with membranes that porate."""
