"""The public functions, one module a command. They join readers, analysis and writers."""
