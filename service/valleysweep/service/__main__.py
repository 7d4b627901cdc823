"""`python -m valleysweep.service` is the `valleysweep` command."""

from . import main

if __name__ == "__main__":
    main()
