"""What one step of the life cycle implies: its projection matrix and its steady state."""
