"""From a track to the places of its pictures."""
