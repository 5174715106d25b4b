"""Reads users' files, and turns them into the wire bytes that the engine takes, in time order."""
