"""Post-processing: the engine runs forward as ever, and what it learnt late is then carried back."""
