"""What a result needs to show itself: text, tables and charts made from plain values."""
