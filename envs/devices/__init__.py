"""The heat pump, the hot-water tank, the car and the battery: each as a frozen value, and as kernels."""
