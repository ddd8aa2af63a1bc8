"""What changed between two graphs or scenarios, and what each change did.

`sides` loads the two, through `revisions` if git holds one. `edits` lists how they differ, `mixtures` builds
graphs with only some of the edits, and `shares` runs those. `comparison` shows the result.
"""
