"""Things to look at: the preview, the plot and the demo scene."""
