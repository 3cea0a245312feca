"""What is built on studies."""
