"""The choices that every method shares."""

from dataclasses import dataclass

from oneway.errors import require, require_choice
from oneway.grids import Grid

CONDITIONS = ("correlation", "deconvolution", "normalised")


@dataclass(frozen=True)
class Settings:
    """The keys of the same names in docs/programs.md."""

    fmin: float = 0.0
    fmax: float | None = None
    xpad: int | None = None
    tpad: int | None = None
    twoway: bool = True
    rz: float | None = None
    aperture: float | None = None
    condition: str | None = None
    eps: float = 0.01
    lags: int = 0

    def __post_init__(self) -> None:
        for name in ("fmin", "xpad", "tpad", "aperture", "lags"):
            require((getattr(self, name) or 0) >= 0, f"{name}={getattr(self, name)} must not be negative")
        for name in ("xpad", "tpad"):
            require((getattr(self, name) or 0) < 10**8, f"{name}={getattr(self, name)} is too many samples")
        if self.fmax is not None:
            require(self.fmax > self.fmin, f"fmax={self.fmax:g} must be above fmin={self.fmin:g}")
        require(self.eps > 0, f"eps={self.eps:g} must be positive")
        require_choice("condition", self.condition or CONDITIONS[0], CONDITIONS)

    def padding(self, grid: Grid) -> int:
        return (24 if grid.is_3d else 64) if self.xpad is None else self.xpad
