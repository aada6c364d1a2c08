"""Many cross-checks, in parallel and resumable.

docs/reference/campaign.md describes the command and its files.
"""
