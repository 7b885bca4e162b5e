"""Arguments, tables, progress, plots and reports."""
