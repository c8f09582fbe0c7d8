"""From counters to a result."""
