"""One report model, and two thin renderers, so that HTML and PDF cannot disagree."""
