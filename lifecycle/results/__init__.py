"""Results once they are made: their kinds, their layout, and how their numbers and labels are written."""
