"""What a run shows and leaves behind: history, fields, plots and progress."""
