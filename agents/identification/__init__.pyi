from .calibration import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
