"""`python -m decomp`"""

from decomp.cli import main

if __name__ == "__main__":
    main()
