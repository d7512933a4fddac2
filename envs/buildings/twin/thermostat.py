"""BOPTEST's baseline: a PI controller on the operative temperature, with anti-windup."""

from ...core.jit.compiled import inner_kernel

OCCUPIED_SET_POINT_C = 21.2
UNOCCUPIED_SET_POINT_C = 20.5
GAIN_PER_K = 0.6
INTEGRAL_TIME_S = 8000.0
ANTI_WINDUP_PER_K = 0.54


@inner_kernel
def set_point_c(occupied: float) -> float:
    return OCCUPIED_SET_POINT_C if occupied > 0.5 else UNOCCUPIED_SET_POINT_C


@inner_kernel
def pi_modulation(error_k: float, integral_k: float) -> float:
    return min(max(GAIN_PER_K * (error_k + integral_k), 0.0), 1.0)


@inner_kernel
def integral_rate_k_s(error_k: float, integral_k: float) -> float:
    clipped_off = pi_modulation(error_k, integral_k) - GAIN_PER_K * (error_k + integral_k)
    return (error_k + clipped_off * (1 / ANTI_WINDUP_PER_K)) * (1 / INTEGRAL_TIME_S)
