"""What `fit` and `validate` share. Every array here has a row for each of many independent fits."""
