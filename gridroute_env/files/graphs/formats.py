"""A route graph as the text of a file, for Nav2, openTCS, VDMA LIF and Open-RMF."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple
from xml.etree import ElementTree

import yaml

from gridroute_env.files.graphs.route_graph import RouteGraph

_LEAST_WHOLE_COST = 1000  # So that rounding moves a cost by at most 0.05%.
_VEHICLE = {"vehicleTypeId": "robot"}
_STATION_TYPE = "Station"


def nav2(graph: RouteGraph) -> str:
    """GeoJSON for Nav2's route server. Nodes and edges share one range of ids."""
    features = []
    for node, point in enumerate(graph.points):
        properties: dict[str, Any] = {"id": node, "frame": "map"}
        if names := graph.names_at.get(node):
            properties["metadata"] = {"name": names[0], "names": names}
        features.append(_feature(properties, "Point", point))
    for (tail, head), cost in zip(graph.edges, graph.costs, strict=True):
        properties = {"id": len(features), "startid": tail, "endid": head}
        properties |= {"cost": cost * graph.cell_metres, "overridable": False}
        line = [graph.points[tail], graph.points[head]]
        features.append(_feature(properties, "MultiLineString", [line]))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    return _json(
        {"type": "FeatureCollection", "name": graph.name, "crs": crs, "features": features}
    )


def _feature(properties: dict[str, Any], kind: str, coordinates: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _json(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def opentcs(graph: RouteGraph) -> str:
    """A plant model of version 7.0.0, in millimetres. It has no vehicles."""
    model = ElementTree.Element("model", version="7.0.0", name=graph.name)
    side, speed = (max(round(1000 * value), 1) for value in (graph.cell_metres, graph.speed))
    label = {"labelOffsetX": -10, "labelOffsetY": -20, "layerId": 0}
    positions = [
        {"positionX": round(1000 * x), "positionY": round(1000 * y), "positionZ": 0}
        for x, y in graph.points
    ]
    paths = [f"{graph.ids[tail]} --- {graph.ids[head]}" for tail, head in graph.edges]

    points = []
    for name, position in zip(graph.ids, positions, strict=True):
        halt = {"vehicleOrientationAngle": "NaN", "type": "HALT_POSITION"}
        points.append(_add(model, "point", name=name, **position, **halt))
        box = {"length": side, "width": side, "height": side}
        _add(points[-1], "maxVehicleBoundingBox", **box, referenceOffsetX=0, referenceOffsetY=0)
    for name, (tail, _) in zip(paths, graph.edges, strict=True):
        _add(points[tail], "outgoingPath", name=name)
    for point in points:
        _add(point, "pointLayout", **label)

    for name, (tail, head), cost in zip(paths, graph.edges, graph.costs, strict=True):
        ends = {"sourcePoint": graph.ids[tail], "destinationPoint": graph.ids[head]}
        driving = {"length": side, "maxVelocity": speed, "maxReverseVelocity": 0}
        path = _add(model, "path", name=name, **ends, **driving, locked="false")
        whole_cost = round(_LEAST_WHOLE_COST * cost)
        _add(path, "property", name="tcs:routingCostForward", value=whole_cost)
        _add(path, "pathLayout", connectionType="DIRECT", layerId=0)

    if graph.stations:
        kind = _add(model, "locationType", name=_STATION_TYPE)
        _add(kind, "allowedOperation", name="NOP")
        _add(kind, "locationTypeLayout", locationRepresentation="LOAD_TRANSFER_GENERIC")
    for name, node in graph.stations.items():
        about = {"name": name, **positions[node], "type": _STATION_TYPE, "locked": "false"}
        location = _add(model, "location", **about)
        _add(location, "link", point=graph.ids[node])
        _add(location, "locationLayout", **label, locationRepresentation="DEFAULT")

    layout = _add(model, "visualLayout", name="Layout", scaleX=50.0, scaleY=50.0)
    _add(layout, "layer", id=0, ordinal=0, visible="true", name="Floor", groupId=0)
    _add(layout, "layerGroup", id=0, name="Floors", visible="true")
    ElementTree.indent(model)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(model, "unicode")}\n'


def _add(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {k: str(value) for k, value in attributes.items()})


def lif(graph: RouteGraph) -> str:
    """The Layout Interchange Format 1.0.0 of the VDMA, for one type of vehicle."""
    ids = graph.ids
    positions = [{"x": x, "y": y} for x, y in graph.points]
    nodes = [
        {
            "nodeId": ids[node],
            **({"nodeName": graph.names_at[node][0]} if node in graph.names_at else {}),
            "mapId": "map",
            "nodePosition": position,
            "vehicleTypeNodeProperties": [_VEHICLE],
        }
        for node, position in enumerate(positions)
    ]
    edges = [
        {
            "edgeId": f"{ids[tail]}-{ids[head]}",
            "startNodeId": ids[tail],
            "endNodeId": ids[head],
            "vehicleTypeEdgeProperties": [{**_VEHICLE, "rotationAllowed": False}],
        }
        for tail, head in graph.edges
    ]
    stations = [
        {
            "stationId": name,
            "stationName": name,
            "interactionNodeIds": [ids[node]],
            "stationPosition": positions[node],
        }
        for name, node in graph.stations.items()
    ]
    about = {
        "projectIdentification": graph.name,
        "creator": "gridroute",
        "exportTimestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "lifVersion": "1.0.0",
    }
    parts = {"nodes": nodes, "edges": edges, "stations": stations}
    layout = {"layoutId": graph.name, "layoutVersion": "1", **parts}
    return _json({"metaInformation": about, "layouts": [layout]})


def rmf(graph: RouteGraph) -> str:
    """A navigation graph of Open-RMF, with one level. A vertex has one name."""
    vertices = [
        [x, y, {"name": graph.names_at.get(node, [""])[0]}]
        for node, (x, y) in enumerate(graph.points)
    ]
    level = {"lanes": [[tail, head, {}] for tail, head in graph.edges], "vertices": vertices}
    building = {"building_name": graph.name, "levels": {"L1": level}}
    return yaml.safe_dump(building, default_flow_style=None, allow_unicode=True)


class Format(NamedTuple):
    """`title` names it in a sentence."""

    title: str
    text_of: Callable[[RouteGraph], str]
    has_costs: bool
    has_many_names: bool = True  # For one node.


FORMATS = {
    "nav2": Format("Nav2's route graph", nav2, has_costs=True),
    "opentcs": Format("an openTCS plant model", opentcs, has_costs=True),
    "lif": Format("VDMA LIF", lif, has_costs=False),
    "rmf": Format("Open-RMF's navigation graph", rmf, has_costs=False, has_many_names=False),
}
