# Paste these into the graph, or run: lifecycle run MODEL --scenarios THIS_FILE
scenarios:
  "high":
    survival: 0.9
