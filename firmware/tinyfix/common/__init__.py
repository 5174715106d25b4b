"""What every layer shares: constants, time, errors and kernels."""
