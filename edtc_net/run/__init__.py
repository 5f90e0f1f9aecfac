"""Setting up a run or a tunnel from a user's options and files, and saving what a run leaves."""
