"""The record of what was last written for a target, so that a later change is seen and not guessed."""
