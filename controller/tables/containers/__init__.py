"""The ways in which a table is saved, a file each."""
