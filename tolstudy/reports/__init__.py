"""Report → terminal and files."""
