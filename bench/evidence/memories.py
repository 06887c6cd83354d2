"""Memory experiments on the hexagonal colour codes, as `decoder-rt-sim run --transport inproc` runs them."""

import time

from decoder_rt import Decoder, Noise, Settings
from simulator_bridge import Evidence, Result, run_memory

BASIS = "X"
NO_EVIDENCE = Evidence()


def decoder_for(distance: int, noise: Noise, evidence: Evidence, **settings: object) -> Decoder:
    return Decoder(f"color:{distance}", Settings(noise=evidence.decoder_noise(noise), **settings))


def memory(distance: int, noise: Noise, cycles: int, shots: int, evidence: Evidence = NO_EVIDENCE) -> Result:
    announce(f"d={distance}, p={noise.gate:g}, {cycles} cycles, {shots:,} shots, {evidence}")
    decoder, options = decoder_for(distance, noise, evidence), {"evidence": evidence, "keep_shots": True}
    return run_memory(decoder, noise, shots=shots, basis=BASIS, cycles=cycles, seed=1, **options)


def name_of(evidence: Evidence, noise: Noise) -> str:
    if evidence.erasure:
        return "heralds"
    if noise.measure == noise.gate:
        return "soft"
    return f"soft, {noise.measure / noise.gate:g}p"


def announce(what: str) -> None:
    print(time.strftime("%X"), what, flush=True)
