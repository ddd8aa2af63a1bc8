"""Lowering, for any target: Plan -> terms (`unroll`) -> loop nests (`loop_schedule`) -> Loops (`lower`)."""
