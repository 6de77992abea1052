"""``python -m bevlib``, for where the ``bevlib`` command is not on the path."""

from bevlib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
