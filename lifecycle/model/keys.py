"""The keys of a parameter and of a data file. A table's columns take both."""

PARAMETER_KEYS = (
    "value", "dims", "unit", "range", "prior", "status", "source", "choices", "label_of", "gaps", "doc",
)  # fmt: skip
READING_KEYS = (
    "column", "index", "where", "sheet", "across", "missing", "repeated", "date_order", "decimal", "header",
    "separator", "encoding",
)  # fmt: skip
TIMING_KEYS = ("shift", "window", "summary", "coverage")
FILE_KEYS = ("file", *READING_KEYS, "unit", *TIMING_KEYS, "gaps", "else", "doc")
