"""The native back end: Plan -> terms (`unroll`) -> nests of loops (`nests`) -> Loops (`lower`) -> LLVM."""
