"""`python -m privcon`."""

from privcon.cli import main

if __name__ == "__main__":
    main()
