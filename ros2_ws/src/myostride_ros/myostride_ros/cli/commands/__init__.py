"""One module per subcommand; see myostride.cli.main for what a module provides."""
