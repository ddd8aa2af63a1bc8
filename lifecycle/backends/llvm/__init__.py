"""The native back end: Loops as LLVM IR, compiled just in time."""
