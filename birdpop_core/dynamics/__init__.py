"""Recruitment and loss, and how they change."""
