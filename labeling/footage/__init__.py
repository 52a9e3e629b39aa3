"""Movies of images: sent in pieces, tracked by jobs that workers share, and corrected."""
