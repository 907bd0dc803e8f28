"""Every solution once, or their number, or one of each class."""
