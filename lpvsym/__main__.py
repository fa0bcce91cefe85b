"""`python -m lpvsym` is the `lpvsym` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
