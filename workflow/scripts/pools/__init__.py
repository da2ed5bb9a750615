"""Turn files of records into the pools that replications draw from."""
