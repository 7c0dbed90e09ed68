"""Every option, declared once as a keyword, a flag and a key of the config file. Standard library only."""
