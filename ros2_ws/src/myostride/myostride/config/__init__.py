"""What users store: rigs, profiles, models and clearance records, and their files."""
