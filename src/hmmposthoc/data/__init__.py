"""Readers of users' files and public data sets, and the files the package writes."""
