"""`python -m epilanes`, for machines where the `epilanes` command is not on the path."""

from .abm.cli import main

if __name__ == "__main__":
    main()
