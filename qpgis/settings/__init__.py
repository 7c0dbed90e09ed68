"""Every option, declared once as keyword, flag and config key. Standard library only."""
