"""Shows a model and its results to a reader: diagrams, plots, the ledger, explain, diff, report and workbook."""
