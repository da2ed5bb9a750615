"""The figures: a catalogue of those that a config has, one style, and a module for each kind."""
