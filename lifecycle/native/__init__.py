"""The native back end: Plan -> terms (`unroll`) -> loop nests (`nests`, `guards`) -> Loops (`lower`) -> LLVM."""
