"""The formats of traffic files, a file each."""
