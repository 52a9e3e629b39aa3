"""Settings, accounts and the `eutely` command."""
