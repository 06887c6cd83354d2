"""The function that sinter calls to find a custom decoder."""

from typing import TYPE_CHECKING

from .experiment_decoder import DEFAULT_EFFORT, check_effort

if TYPE_CHECKING:
    import sinter


def sinter_decoders(*, effort: int = DEFAULT_EFFORT) -> "dict[str, sinter.Decoder]":
    """The `custom_decoders` of `sinter.collect`: an `ExperimentDecoder`, under the name "decoder-rt".

    No shot is discarded. One that no faults explain raises an `InputError`, which ends the collection.

    Args:
        effort: From 1 to 5. More takes longer, and makes fewer errors.
    """
    from .sinter_adapter import SinterDecoder  # sinter is slow to import

    return {"decoder-rt": SinterDecoder(check_effort(effort))}
