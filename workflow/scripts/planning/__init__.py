"""From a config to the cells, jobs and files of a study."""
