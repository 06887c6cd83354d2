"""How far a count of errors pins down their rate."""


def error_interval(errors: int, shots: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95% interval.

    It is that of `scipy.stats.binomtest`, from SciPy's beta quantiles. `binomtest` searches for each end
    to a fixed absolute tolerance, which is coarse at the lowest rates.
    """
    from scipy.special import betaincinv  # slow to import

    right = shots - errors
    return (
        float(betaincinv(errors, right + 1, 0.025)) if errors else 0.0,
        float(betaincinv(errors + 1, right, 0.975)) if right else 1.0,
    )
