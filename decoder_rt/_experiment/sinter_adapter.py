"""`ExperimentDecoder` behind sinter's two classes."""

from dataclasses import dataclass

import numpy as np
import sinter
import stim
from numpy.typing import NDArray

from .experiment_decoder import ExperimentDecoder


@dataclass(frozen=True)
class CompiledSinterDecoder(sinter.CompiledDecoder):  # type: ignore[misc]
    decoder: ExperimentDecoder

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        return self.decoder.decode_batch(bit_packed_detection_event_data, bit_packed=True).observables


@dataclass(frozen=True)
class SinterDecoder(sinter.Decoder):  # type: ignore[misc]
    """sinter pickles this, and sends it to each worker."""

    effort: int

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> CompiledSinterDecoder:
        return CompiledSinterDecoder(ExperimentDecoder(dem, effort=self.effort))
