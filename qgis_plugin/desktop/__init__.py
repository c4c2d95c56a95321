"""What only the desktop has: the menu, the message bar and the set-up dialog."""
