"""Submissions, quality reports, decisions, and the publishing of atlas versions."""
