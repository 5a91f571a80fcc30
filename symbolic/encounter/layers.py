"""The layers of an encounter and their equipment, as its file gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..boolean.formula import Boolean
from ..boolean.gates import Gates
from ..event_tree.tree import Tree
from ..inputs.parameters import Entry
from ..inputs.timed import is_timed
from ..model import Model
from .geometry import Geometry
from .traffic import Traffic


class Component(NamedTuple):
    """It fails at `rate`, or at the rate that `during` gives for a layer whose window is open."""

    rate: Entry
    during: Mapping[str, Entry]
    transient: bool


class Unit(NamedTuple):
    """What fails once and stays failed: a component, or one `layer`'s copy of a transient one."""

    component: str
    layer: str | None


class Detection(NamedTuple):
    """`rates` holds one rate, or one from each of `times` on.

    If `geometric`, that rate is a factor on the geometry's conflict rate.
    """

    rates: tuple[Entry, ...]
    times: tuple[Entry, ...] = ()
    geometric: bool = False


class OwnTree(NamedTuple):
    """With its equipment working, the layer succeeds if the tree ends in a `resolved` state."""

    tree: Tree
    resolved: tuple[str, ...]


@dataclass(frozen=True)
class Layer:
    """It detects while its window is open and `fails` is false; the pilot then responds.

    There is at most one alert. It outlives the equipment, and lapses when the window closes.
    Without a `response` rate the pilot responds at once. A layer has `detection` or `own_tree`.
    """

    name: str
    start: Entry
    end: Entry
    sensor_range: Entry | None
    fails: Boolean
    detection: Detection | None
    response: Entry | None
    own_tree: OwnTree | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LayeredModel(Model):
    """An encounter before its times are worked out."""

    components: Mapping[str, Component]
    gates: Gates
    layers: tuple[Layer, ...]
    step: Entry | None
    geometry: Geometry | None
    traffic: Traffic | None

    def varies(self, layer: Layer) -> bool:
        """Whether the layer's detection rate depends on time."""
        if not layer.detection:
            return False
        rates, times, geometric = layer.detection
        return geometric or bool(times) or is_timed(rates[0], self.parameters)
