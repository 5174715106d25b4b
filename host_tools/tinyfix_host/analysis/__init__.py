"""What can be learnt from a run: errors, findings, exports and plots."""
