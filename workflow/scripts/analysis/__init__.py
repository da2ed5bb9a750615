"""From shards to estimates with their Monte Carlo errors."""
