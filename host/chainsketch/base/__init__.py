"""What every layer uses: the C core and safe file access."""
