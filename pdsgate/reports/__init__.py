"""Findings to text, JSON, HTML, JUnit and CSV."""
