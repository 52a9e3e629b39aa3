"""One module per `eutely` command, and what they share."""
