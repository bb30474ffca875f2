"""`python -m tgrasta_cli` is the `tgrasta` command."""

from tgrasta_cli.cli.entry import main

if __name__ == "__main__":
    main()
