"""What is taken out of the journal: reports, exports and backups, and the jobs that make them."""
