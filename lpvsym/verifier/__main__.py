"""`python -m lpvsym.verifier CERTIFICATE` needs no third-party package."""

from .command import main

if __name__ == "__main__":
    raise SystemExit(main())
