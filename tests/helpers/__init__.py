"""What several test files use. A test file never imports another."""
