"""``python -m birdpop_core`` is the ``birdpop`` command."""

from birdpop_core.cli import main

if __name__ == "__main__":
    main()
