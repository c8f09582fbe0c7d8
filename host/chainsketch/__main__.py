"""python -m chainsketch"""

from .cli import main

main()
