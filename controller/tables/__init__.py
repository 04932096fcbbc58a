"""Users' files as tables with named columns. The caller brings the names, as a `Vocabulary`."""
