"""The ``scenekit`` command. Each subcommand has a file, and only parses, calls and prints."""
