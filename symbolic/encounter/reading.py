"""Read an encounter from its model file."""

from __future__ import annotations

from dataclasses import replace

from ..base.errors import LimitError, quoted
from ..boolean.gates import Gates
from ..boolean.reading import check_label
from ..inputs.parameters import Parameters
from ..inputs.timed import NOW
from ..inputs.toml_file import Field
from ..model import COMMON_KEYS, read_common
from .equipment import Equipment
from .geometry import read_geometry
from .layers import Detection, Layer, OwnTree
from .model import METHODS, EncounterModel
from .traffic import read_traffic

MAX_LAYERS = 100
OUTPUT_NAMES = (
    "collision",
    *(f"collision_{method}" for method in METHODS),
    "encounter_rate",
    "collision_rate",
    "target_ratio",
)

_KEYS = ("step", "components", "gates", "table", "rate_unit", "layers", "geometry", "traffic")
_LAYER_KEYS = ("name", "start", "end", "range", "fails", "detection", "response", "tree")


def read(file: Field) -> EncounterModel:
    file.allow((*COMMON_KEYS, *_KEYS))
    common = read_common(file)
    parameters, scope = common["parameters"], common["parameters"].scope
    if parameters.units.length and not parameters.units.time:
        raise file.get("length_unit", "").place.error(
            'bare times and rates have no unit. Add one, as in: time_unit = "min"'
        )
    for name in OUTPUT_NAMES:
        if name in parameters:
            raise parameters[name].entry.place.error("an output has this name. Rename it.")
    equipment = Equipment(file, parameters)
    fields = _layer_fields(file)
    layers = tuple(
        _read_layer(field, name, equipment, parameters) for name, field in fields.items()
    )
    geometry = read_geometry(file.get("geometry", {}), scope) if "geometry" in file else None
    model = EncounterModel(
        **common,
        components=equipment.components({layer.name: layer.fails for layer in layers}),
        gates=equipment.gates,
        layers=layers,
        step=file.get("step", 0).entry(scope) if "step" in file else None,
        geometry=geometry,
        traffic=read_traffic(file.get("traffic", {}), scope, geometry)
        if "traffic" in file
        else None,
    )
    for layer in layers:
        _check_needs(model, layer, fields[layer.name])
    return model


def _layer_fields(file: Field) -> dict[str, Field]:
    listed = file.need("layers", '[{ name = "tcas", start = 1, end = 0, ... }]')
    if not listed.items():
        raise listed.place.error("the list is empty. Give at least one layer.")
    if len(listed.items()) > MAX_LAYERS:
        raise LimitError(f"{listed.place}: over {MAX_LAYERS} layers are past the limit.")
    fields: dict[str, Field] = {}
    for number, field in enumerate(listed.items(), 1):
        field.allow(_LAYER_KEYS)
        name = field.get("name", f"layer{number}")
        check_label(name.text(), name.place)
        if fields.setdefault(name.text(), field) is not field:
            raise name.place.error(f"two layers are named {quoted(name.text())}. Rename one.")
    return fields


def _read_layer(field: Field, name: str, equipment: Equipment, parameters: Parameters) -> Layer:
    scope, has_tree = parameters.scope, "tree" in field
    for key in ("detection", "response", "range"):
        if has_tree and key in field:
            raise field.get(key, "").place.error("the layer has its own tree. Remove one of them.")
    return Layer(
        name,
        field.need("start", '"8 min"').entry(scope),
        field.need("end", '"3 min"').entry(scope),
        field.get("range", 0).entry(scope) if "range" in field else None,
        equipment.fails(field, name),
        None if has_tree else _read_detection(field.need("detection", '"2 /min"'), parameters),
        field.get("response", 0).entry(scope) if "response" in field else None,
        _read_own_tree(field.get("tree", {}), parameters) if has_tree else None,
    )


def _read_detection(field: Field, parameters: Parameters) -> Detection:
    scope = parameters.scope
    timed = replace(scope, names=dict.fromkeys([*scope.names, NOW]))
    if field.is_table:
        field.allow(("geometry",))
        return Detection((field.need("geometry", '"30%"').entry(timed),), geometric=True)
    if not field.is_list:
        return Detection((field.entry(timed),))
    rows = [row.items() for row in field.items()]
    if {len(row) for row in rows} != {2}:
        raise field.place.error('give rows of a time and a rate, as in [[8, "17 /h"], [3, 1.3]].')
    return Detection(
        tuple(rate.entry(timed) for _, rate in rows), tuple(time.entry(scope) for time, _ in rows)
    )


def _read_own_tree(field: Field, parameters: Parameters) -> OwnTree:
    from ..event_tree.tree import TREE_KEYS, read_tree

    field.allow((*TREE_KEYS, "resolved"))
    tree = read_tree(field, parameters, (), Gates({}, {}))
    resolved = field.need("resolved", '["resolved"]')
    states = resolved.items() if resolved.is_list else [resolved]
    return OwnTree(tree, tuple(state.choice(tree.ends) for state in states))


def _check_needs(model: EncounterModel, layer: Layer, field: Field) -> None:
    if not model.geometry and (
        layer.sensor_range or (layer.detection and layer.detection.geometric)
    ):
        raise field.place.error("the layer needs the aircraft's paths. Add a [geometry] table.")
    if not model.step and (layer.sensor_range or layer.own_tree or model.varies(layer)):
        raise field.place.error(
            'the layer needs a time step. Add one at the top of the file, as in: step = "1 s"'
        )
