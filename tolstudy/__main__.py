"""`python -m tolstudy`."""

from tolstudy.cli import main

if __name__ == "__main__":
    main()
