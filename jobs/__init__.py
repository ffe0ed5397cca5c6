"""What the user asked for, and one function a job, which the console and the operators both call."""
