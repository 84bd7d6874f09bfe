"""`python -m metavrp` is the `metavrp` command."""

from metavrp.cli.app import main

if __name__ == "__main__":
    main()
