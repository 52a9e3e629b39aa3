"""The page for activity: traces as a heatmap and as curves, beside the movie."""
