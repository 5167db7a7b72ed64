"""Text recordings: rows of cells, then what each column is, then the samples' times."""
