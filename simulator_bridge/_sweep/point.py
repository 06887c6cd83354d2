"""One point of a sweep, and its metadata. docs/sweeps.md is the format."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from decoder_rt import InputError, Noise, Settings

FORMAT = 1
FORMAT_KEY = "decoder_rt_sweep"

# Raise a mode's revision when a release changes its answers, so that old shots are not added to new ones.
REVISIONS = {"history": 3, "repaired": 1, "as-published": 1}

NOISE_SOURCES = tuple(field.name for field in fields(Noise))
BATCH_SHOTS = 2048


@dataclass(frozen=True, kw_only=True)
class Point:
    """Everything that decides a result, in one spelling, and nothing else. None is left out of the metadata.

    Each noise source has either a ratio to `p` or a fixed rate. Circuits with their own noise have neither.
    """

    fingerprint: str
    code: str
    circuits: str
    n: int
    k: int
    d: int
    t: int
    mode: str
    revision: int
    time: str
    rounds: int | None = None
    order: str
    space: str
    radius: int | str | None = None
    mim_limit: int | None = None
    history_limit: int | None = None
    answer_first: bool | None = None
    basis: str
    cycles: int
    sampler: str
    p: float | None = None
    gate_ratio: float | None = None
    prepare_ratio: float | None = None
    measure_ratio: float | None = None
    idle_ratio: float | None = None
    p_gate: float | None = None
    p_prepare: float | None = None
    p_measure: float | None = None
    p_idle: float | None = None

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, Any]) -> "Point":
        if metadata[FORMAT_KEY] != FORMAT:
            raise InputError(
                f"The sweep has format {metadata[FORMAT_KEY]!r}, and this release reads format {FORMAT}."
            )
        values = {key: value for key, value in metadata.items() if key != FORMAT_KEY}
        kinds: dict[str, Any] = {field.name: field.type for field in fields(cls)}
        for key, value in values.items():
            if key not in kinds or not isinstance(value, kinds[key]):
                raise InputError(f"The metadata of a sweep cannot have {key} = {value!r}.")
        try:
            return cls(**values)
        except TypeError as error:
            raise InputError(f"The metadata of a sweep lacks a key ({error}).") from error

    @property
    def metadata(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)} | {FORMAT_KEY: FORMAT}
        return {key: value for key, value in sorted(values.items()) if value is not None}

    @property
    def decoder(self) -> str:
        """For the CSV's decoder column."""
        return f"{self.mode}/{self.time}/{self.order}/{self.space}"

    @cached_property
    def strong_id(self) -> str:
        """What sinter 1.16 gives a task with no circuit. It is spelled out so that no upgrade changes it."""
        identity = {
            "circuit": "",
            "decoder": self.decoder,
            "decoder_error_model": "",
            "postselection_mask": None,
            "json_metadata": self.metadata,
        }
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()

    @property
    def image_key(self) -> tuple[str, bool]:
        """The same for points that can share a decoder image."""
        return self.fingerprint, self.space == "exact"

    @property
    def noise(self) -> Noise:
        if self.p is None:
            return Settings().noise
        rates = {}
        for source in NOISE_SOURCES:
            ratio = getattr(self, f"{source}_ratio")
            rates[source] = getattr(self, f"p_{source}") if ratio is None else ratio * self.p
        return Noise(**rates)

    @property
    def settings(self) -> Settings:
        choices: dict[str, Any] = {"time": self.time, "order": self.order, "space": self.space}
        return Settings(
            history=self.mode == "history",
            as_published=self.mode == "as-published",
            answer_first=bool(self.answer_first),
            rounds=self.rounds,
            noise=self.noise,
            radius=self.t if isinstance(self.radius, str) else self.radius,
            mim_limit=self.mim_limit,
            history_limit=self.history_limit,
            max_blocks=BATCH_SHOTS,
            **choices,
        )


def labels(points: Sequence[Point], *, without: Sequence[str] = ()) -> tuple[str, list[str]]:
    """What the points have in common, and for each what sets it apart."""

    def words(point: Point, keys: list[str]) -> str:
        values = ((key, getattr(point, key)) for key in keys)
        return " ".join(_word(key, value) for key, value in values if value is not None)

    hidden = {"fingerprint", "n", "k", "d", "t", "revision", *without}
    for key, decided_by in ("fingerprint", ("code", "circuits")), ("revision", ("mode",)):
        if _count(points, *decided_by, key) > _count(points, *decided_by):
            hidden.remove(key)
    keys = [field.name for field in fields(Point) if field.name not in hidden]
    varied = [key for key in keys if _count(points, key) > 1]
    shared = [key for key in keys if key not in varied and getattr(points[0], key) != _USUAL.get(key)]
    return words(points[0], shared), [words(point, varied) for point in points]


_USUAL = {"circuits": "sequential", "cycles": 1, "sampler": "circuit", "idle_ratio": 0} | {
    f"{source}_ratio": 1 for source in ("gate", "prepare", "measure")
}


def _count(points: Sequence[Point], *keys: str) -> int:
    return len({tuple(getattr(point, key) for key in keys) for point in points})


def _word(key: str, value: object) -> str:
    if key in ("code", "mode", "time", "order", "space"):
        return str(value)
    return f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
