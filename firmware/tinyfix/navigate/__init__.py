"""The steps of an epoch in their order (`epoch`), and when the slow ones run (`schedule`)."""
