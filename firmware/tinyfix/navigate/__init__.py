"""The steps of an epoch, in their order. Start at `epoch`."""
