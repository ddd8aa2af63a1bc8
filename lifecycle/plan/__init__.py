"""The Plan: a model as array equations with no fish, edges or units, and its reference interpreter."""
