"""Many cross-checks, in parallel and resumable. docs/campaign.md describes the command and its files."""
