"""From updates to counters."""
