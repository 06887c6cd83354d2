"""The choices that make up a decoding protocol."""

from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from .._base.errors import InputError
from .._base.wire import is_whole
from .._circuits.noise import Noise
from .._engine import ffi, lib

# Each in the order of its C enum.
Time = Literal["two-tailed", "one-tailed", "shor", "fixed"]
Order = Literal["joint", "xz", "zx"]
Space = Literal["exact", "table", "mim"]
Kernel = Literal["best", "portable", "avx2", "avx512", "neon"]

CHOICES: dict[str, tuple[str, ...]] = {
    "time": get_args(Time),
    "order": get_args(Order),
    "space": get_args(Space),
    "kernel": get_args(Kernel),
}
_HIGHEST = {
    "rounds": lib.DRT_MAX_FIXED_ROUNDS,
    "radius": 7,
    "mim_limit": 2**63,
    "history_limit": 2**31,
    "max_blocks": 2**24,
}
_SWITCHES = ("as_published", "answer_first", "lightest_recovery")


def require_choice(name: str, value: object) -> None:
    if value not in CHOICES[name]:
        raise InputError(f"The {name} must be one of {', '.join(CHOICES[name])}, not {value!r}.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to decode.

    Attributes:
        time: The stop rule. "fixed" is for hardware that cannot branch, and needs `rounds`.
        rounds: With the time "fixed", the rounds of each cycle, or of each half of a separated one.
        order: Whether the X and Z checks are measured in joint rounds, or one kind first.
        space: The space decoder. By default "exact", or "mim" with an image that has no trellis.
        history: Decode the whole history, and not only the accepted round. On by default, unless
            `as_published` is.
        as_published: The paper's protocol to the letter. In joint rounds it does not keep the guarantee.
        answer_first: With history, a stop waits for no search. Its recovery has the accepted syndrome, and
            the logical part comes with the readout, or with a settle.
        lightest_recovery: For a controller that applies recoveries with real gates. Each is then the lightest
            that has its syndrome and logical class. For a CSS code its X part and its Z part are each
            lightest, so a Y counts in both. For another code it acts on the fewest qubits. A code is refused
            if no order of its qubits is found that keeps at most 16 checks open at a time.
        noise: The rates that weigh faults in the history.
        radius: How many faults past t the space decoder looks for. By default t for "mim", and any number
            for "exact".
        mim_limit: The most table probes of one search. No limit by default.
        history_limit: The most steps of one search of a side.
        max_blocks: The most blocks that can be open at a time.
        kernel: The instruction set of the trellis. It never changes an answer.
    """

    time: Time = "two-tailed"
    rounds: int | None = None
    order: Order = "joint"
    space: Space | None = None
    history: bool | None = None
    as_published: bool = False
    answer_first: bool = False
    lightest_recovery: bool = False
    noise: Noise = field(default_factory=lambda: Noise.uniform(1e-3))
    radius: int | None = None
    mim_limit: int | None = None
    history_limit: int | None = None
    max_blocks: int = 16384
    kernel: Kernel = "best"

    def __post_init__(self) -> None:
        for name in CHOICES:
            if name != "space" or self.space is not None:
                require_choice(name, getattr(self, name))
        for name, highest in _HIGHEST.items():
            value = getattr(self, name)
            if value is None and name != "max_blocks":
                continue
            if not is_whole(value) or not 1 <= value <= highest:
                raise InputError(f"The {name} must be a whole number from 1 to {highest}, not {value!r}.")
            object.__setattr__(self, name, int(value))
        if not isinstance(self.noise, Noise):
            raise InputError(f"The noise must be a Noise, such as Noise.uniform(1e-3), not {self.noise!r}.")
        for name in _SWITCHES if self.history is None else ("history", *_SWITCHES):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"The setting {name} must be true or false, not {value!r}.")
        self._check_combination()

    def _check_combination(self) -> None:
        if self.history and self.as_published:
            raise InputError("The published protocols keep no history, so choose one of the two.")
        if self.answer_first and not self.keeps_history:
            raise InputError("Answering first needs history, which finds the logical part later.")
        if self.time == "fixed" and self.rounds is None:
            raise InputError("The time fixed needs the number of rounds of a cycle, such as rounds 1.")
        if self.time != "fixed" and self.rounds is not None:
            raise InputError(
                f"A number of rounds needs the time fixed. The {self.time} rule chooses its own."
            )

    @property
    def keeps_history(self) -> bool:
        """`history`, with its default filled in."""
        return not self.as_published if self.history is None else self.history


def native_settings(settings: Settings, *, has_trellis: bool) -> Any:
    """A drt_settings."""
    space = settings.space or ("exact" if has_trellis else "mim")
    fields = {
        name: CHOICES[name].index(space if name == "space" else getattr(settings, name)) for name in CHOICES
    }
    fields |= {name: getattr(settings, name) or 0 for name in _HIGHEST}
    fields |= {f"{source}_noise_ppb": round(rate * 1e9) for source, rate in vars(settings.noise).items()}
    fields |= {name: getattr(settings, name) for name in _SWITCHES}
    return ffi.new("drt_settings *", fields | {"history": settings.keeps_history})
