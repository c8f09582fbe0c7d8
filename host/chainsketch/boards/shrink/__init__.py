"""Mechanical rewrites that make the device library take less heap. It stays the same program.

| Module | What it does |
|---|---|
| `linking` | Merges modules into fewer, and replaces constants by their values |
| `pruning` | Removes the functions that nothing refers to |
| `folding` | Removes the branches that a build can never take |
| `phases` | Moves code to modules that are loaded only while it is needed |
| `renaming` | Replaces internal names by names that the firmware already holds |
| `cutting` | Cuts a module's source into pieces that a board compiles one at a time |

They work on syntax trees. So the library must not compute the name of one of its own modules or
attributes, or use `global` or `super()`.
"""
