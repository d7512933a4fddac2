"""The layout of actions and observations, and the kernels that step, book and observe a home."""
