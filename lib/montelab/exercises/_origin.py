"""Where an answer's chance comes from: the generator that it is given, or somewhere else."""

import copy
import dataclasses
import pickle
import random
from collections.abc import Iterator
from types import FrameType
from typing import Any

import numpy as np
from numpy.random import Generator, RandomState

from montelab.exercises import _frames

_MAKERS = (np.random.default_rng, RandomState, Generator, random.Random, np.random.seed)


def state_of(rng: Generator) -> bytes:
    """Something that changes whenever `rng` is drawn from, or spawns another generator."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return pickle.dumps((rng.bit_generator.state, spawned))


def is_far_on(now: Generator, before: Generator) -> bool:
    """Whether a generator has made over 200,000 numbers since an earlier copy of it."""
    ahead, behind = (copy.deepcopy(rng.bit_generator) for rng in (now, before))
    return ahead.random_raw() not in behind.random_raw(200_000)


def global_state() -> bytes:
    """Something that changes whenever `np.random.normal` or one of its kind draws."""
    return pickle.dumps(np.random.get_state(legacy=False))  # noqa: NPY002


class Stranger:
    """Finds, line by line, the first source of chance that an answer was not given."""

    def __init__(self, given: list[Generator]) -> None:
        self._given = [rng.bit_generator for rng in given]
        self._seen: set[tuple[int, int]] = set()
        self.name = ""
        self.places: list[str] = []

    def __call__(self, frame: FrameType) -> None:
        line = id(frame.f_code), frame.f_lineno
        if not self.name and line not in self._seen:
            self._seen.add(line)
            found = list(_frames.mentions(frame))
            # default_rng(rng) and law.rvs(random_state=rng) are both in order.
            if not any(self._is_given(m.thing) and not m.attribute for m in found):
                self.name = next(filter(None, map(self._name_of, found)), "")
            if self.name:
                self.places = _frames.places([(frame, frame.f_lineno)])

    def _is_given(self, thing: Any) -> bool:
        return isinstance(thing, Generator) and thing.bit_generator in self._given

    def _name_of(self, mention: _frames.Mention) -> str:
        thing, name, attribute = mention
        owner = getattr(thing, "__self__", None)
        if isinstance(owner, RandomState | random.Random) and name.count(".") == 0:
            return f"{'np.' * isinstance(owner, RandomState)}random.{thing.__name__} (as {name})"
        foreign = any(
            isinstance(source, Generator | RandomState | random.Random)
            and not self._is_given(source)
            for source in (thing, owner)
        )
        if foreign or attribute == "rvs" or any(thing is maker for maker in _MAKERS):
            if isinstance(thing, Generator) and not attribute:
                return f"on another generator, {name}"
            outside = " on another generator" if isinstance(thing, Generator) else ""
            return f"{name}.{attribute}{outside}" if attribute else name
        return ""


def alike(one: Any, other: Any) -> bool:
    """Whether two results hold the same numbers, up to rounding."""
    first, second = (np.concatenate([[], *_flat(result)]) for result in (one, other))
    return first.shape == second.shape and np.allclose(first, second, 1e-9, 0, equal_nan=True)


def _flat(result: Any) -> Iterator[Any]:
    if dataclasses.is_dataclass(result):
        result = list(vars(result).values())
    try:
        yield np.asarray(result, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        for part in result if isinstance(result, tuple | list) else []:
            yield from _flat(part)
