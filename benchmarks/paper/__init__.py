"""The experiments of Bubnis et al. on simulated cells. See docs/paper.md."""
