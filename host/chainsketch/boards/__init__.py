"""Installing the device library on a board, and looking after it there."""
