"""What the commands write: result folders, workbooks and comparisons."""
