"""Users' files to labelled arrays, and results back to files."""
