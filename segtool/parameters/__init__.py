"""Each task's parameters, declared once for flags, config files and keywords."""
