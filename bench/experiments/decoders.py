"""Each decoder as a function from bit-packed detection events to bit-packed predictions."""

from collections.abc import Callable

import numpy as np

from decoder_rt import ExperimentDecoder

from .cases import Case

Decode = Callable[[np.ndarray], np.ndarray]


def ours(decoder: ExperimentDecoder) -> Decode:
    return lambda events: decoder.decode_batch(events, bit_packed=True).observables


def pymatching(case: Case) -> Decode:
    from pymatching import Matching

    matching = Matching.from_detector_error_model(case.model(decomposed=True), enable_correlations=True)
    return lambda events: matching.decode_batch(
        events, bit_packed_shots=True, bit_packed_predictions=True, enable_correlations=True
    )


def chromobius(case: Case) -> Decode:
    from chromobius import compile_decoder_for_dem

    return compile_decoder_for_dem(case.model()).predict_obs_flips_from_dets_bit_packed


def tesseract(case: Case, *, long_beam: bool = False) -> Decode:
    from tesseract_decoder import tesseract, utils

    model, options = case.model(), {}
    if long_beam:
        orders = utils.build_det_orders(model, 21)
        options = {"det_beam": 20, "beam_climbing": True, "pqlimit": 1_000_000, "det_orders": orders}
    decoder = tesseract.TesseractConfig(dem=model, **options).compile_decoder()
    return _on_bits(lambda shots: decoder.decode_batch(shots.view(bool)), model.num_detectors)


def bp_osd(case: Case) -> Decode:
    from ldpc import BpOsdDecoder
    from ldpc.ckt_noise.dem_matrices import detector_error_model_to_check_matrices

    model = case.model()
    matrices = detector_error_model_to_check_matrices(model, allow_undecomposed_hyperedges=True)
    decoder = BpOsdDecoder(
        matrices.check_matrix,
        error_channel=list(matrices.priors),
        max_iter=30,
        bp_method="minimum_sum",
        ms_scaling_factor=0.625,
        osd_method="osd_cs",
        osd_order=7,
    )
    return _on_bits(
        lambda shots: np.array([matrices.observables_matrix @ decoder.decode(shot) % 2 for shot in shots]),
        model.num_detectors,
    )


def _on_bits(decode: Decode, detectors: int) -> Decode:
    def on_bytes(events: np.ndarray) -> np.ndarray:
        shots = np.unpackbits(events, axis=1, count=detectors, bitorder="little")
        return np.packbits(decode(shots), axis=1, bitorder="little")

    return on_bytes
