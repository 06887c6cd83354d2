"""A module's own default settings, and the limits of Quantinuum's machines."""

from collections.abc import Iterator
from dataclasses import replace

from .._image.image import Image
from .._image.settings import Settings

# A circuit and its module together must stay under this.
QUANTINUUM_MAX_BYTES = 6_000_000

# Every block is opened at the start of every shot. Sixteen Steane blocks are 112 data qubits.
DEFAULT_BLOCKS = 16

# Both limits aim at a call of under 2 ms. `make bench-wasm` measures the slowest call, and what the lower
# history limit costs in logical errors. A still lower one makes more than release 1.0's module did, from d=7
# on at p = 2e-3.
DEFAULT_HISTORY_LIMIT = 1200
DEFAULT_MIM_LIMIT = 2000

# No work limit shortens a pass over the trellis. One of this width, as at d=9, takes about 0.3 ms in
# WebAssembly, a call may make several, and each further bit doubles the time.
MAX_TRELLIS_STATE_BITS = 14


def warnings_for(image: Image, settings: Settings, module_bytes: int) -> Iterator[str]:
    """Why a module might not serve, although it is correct."""
    history = settings.keeps_history
    if image._loses_distance(history=history):
        t = min(image.guarantee(history=history).values())
        yield f"The circuits lose distance, so only t = {t} faults are guaranteed."
    if history and image.guarantee() != image.guarantee(history=False):
        yield "These circuits need the timed guard, whose time no work limit bounds."
    if settings.rounds and not history:
        yield "Fixed rounds guarantee nothing without history."
    if settings.answer_first:
        yield "A module has no idle time, so under --answer-first a readout searches many rounds in one call."
    state_bits = max(side.trellis.slots for side in image._header.sides)
    if settings.space in (None, "exact") and state_bits > MAX_TRELLIS_STATE_BITS:
        yield f"The trellis has {state_bits} state bits, so a call may take over 2 ms at any work limit."
    if module_bytes >= QUANTINUUM_MAX_BYTES:
        yield f"On Quantinuum, a circuit and its module must have under {QUANTINUUM_MAX_BYTES:,} bytes."


def with_work_limits(settings: Settings) -> Settings:
    """Fills in each work limit that was not chosen."""
    return replace(
        settings,
        history_limit=settings.history_limit or DEFAULT_HISTORY_LIMIT,
        mim_limit=settings.mim_limit or DEFAULT_MIM_LIMIT,
    )
