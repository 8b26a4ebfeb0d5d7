"""Published and reproduced values, styles and pictures."""
