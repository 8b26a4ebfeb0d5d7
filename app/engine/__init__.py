"""Turns a scene into kernel launches and yields events. Internal."""
