"""What the design tools read, print and draw. Their methods are in `fairhull_core.design`."""
