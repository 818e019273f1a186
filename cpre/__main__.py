"""`python -m cpre`."""

from cpre.cli import main

if __name__ == "__main__":
    main()
