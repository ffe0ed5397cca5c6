"""What can be turned: objects, pose bones and mesh vertices."""
