"""The built-in links, and the optional layer that makes delivery recover from more faults."""
