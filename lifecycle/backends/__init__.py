"""Code generation: a Plan is lowered to Loops, which are printed as LLVM or as JavaScript."""
