"""The Monte Carlo study: designs, cells, random streams, chunks and their shards."""
