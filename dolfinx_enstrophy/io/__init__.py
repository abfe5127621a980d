"""What a run shows and leaves behind: history, fields, checkpoints, plots and progress."""
