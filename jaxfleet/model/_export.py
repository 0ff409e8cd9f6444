"""How ``jax.export`` stores the model's pytrees, as the arguments and results of a function.

An exported function is a file that users keep. So the names under which the types are registered
cannot change, and a fleet's static part is JSON with a format number.
"""

import json
from dataclasses import fields
from typing import Any

import jax
import numpy as np

from jaxfleet.model._action_index import NO_RESOURCE, SPARE, ActionIndex
from jaxfleet.model._fleet import Fleet, Pool, Structure, Subsystem
from jaxfleet.model._importance import Importance
from jaxfleet.model._mission import MissionOutcome
from jaxfleet.model._mixture import Mixture

_FORMAT = 2


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": value.shape, "values": value.ravel().tolist()}
    if isinstance(value, np.integer):
        return int(value)
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return np.array(value["values"], value["dtype"]).reshape(value["shape"])
    return tuple(value) if isinstance(value, list) else value


def _stored(static: tuple[Structure, ActionIndex | None]) -> bytes:
    document = {"format": _FORMAT, "structure": static[0], "index": static[1]}
    return json.dumps(document, default=_as_json).encode()


def _restored(stored: bytes) -> tuple[Structure, ActionIndex | None]:
    document = json.loads(stored)
    if document["format"] > _FORMAT:
        raise ValueError(
            f"this function takes a fleet of format {document['format']}, and this jaxfleet reads "
            f"up to format {_FORMAT}; upgrade jaxfleet"
        )
    wiring, index = document["structure"], document["index"]
    structure = Structure(
        tuple(
            tuple(Subsystem(*subsystem) for subsystem in subsystems)
            for subsystems in wiring["types"]
        ),
        tuple(wiring["unit_types"]),
        tuple(Pool(tuple(units), required) for units, required in wiring["pools"]),
        wiring["levels"],
    )
    if index is None:
        return structure, None
    restored = ActionIndex(**{name: _from_json(value) for name, value in index.items()})
    # Format 1 gave a row with no spare an amount of it.
    restored.amount[restored.resource[:, SPARE] == NO_RESOURCE, SPARE] = 0
    return structure, restored


def register() -> None:
    """Tell ``jax.export`` of the types."""
    jax.export.register_pytree_node_serialization(
        Fleet,
        serialized_name="jaxfleet.Fleet",
        serialize_auxdata=_stored,
        deserialize_auxdata=_restored,
    )
    jax.export.register_pytree_node_serialization(
        MissionOutcome,
        serialized_name="jaxfleet.model.MissionOutcome",
        serialize_auxdata=lambda _: b"",
        deserialize_auxdata=lambda _: None,
        from_children=lambda _, children: MissionOutcome(*children),
    )
    for record in (Importance, Mixture):
        jax.export.register_namedtuple_serialization(
            record, serialized_name=f"jaxfleet.model.{record.__name__}"
        )
