"""Questions that span several windows or sketches."""
