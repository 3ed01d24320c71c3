"""Costs as named arrays."""

from collections.abc import Mapping
from typing import Any

from scipy import sparse

from designer import Costs, InputError, LinkLoad, LowRank, RoutingGame
from designer.toolkit import Array, Matrix, finite, indices


def pack_costs(costs: Costs, prefix: str = "") -> dict[str, Array]:
    """b, any prices of waiting and turning, and the terms of C as named arrays."""
    arrays = {f"{prefix}b": costs.b}
    arrays |= {f"{prefix}{name}": prices for name, prices in costs.node_prices.items()}
    for k, term in enumerate(costs.terms):
        arrays |= {f"{prefix}c{k or ''}{name}": array for name, array in term.arrays().items()}
    return arrays


def unpack_costs(arrays: Mapping[str, Array], prefix: str, game: RoutingGame) -> Costs:
    """The inverse of `pack_costs`."""
    at_nodes = {name: arrays.get(f"{prefix}{name}") for name in ("waits", "turns")}
    terms = unpack_terms(arrays, prefix, game)
    for name in arrays:
        if name.startswith(f"{prefix}c{len(terms) or ''}_"):
            raise InputError(f"the array {name!r} is of a term of C that is incomplete or unknown")
    return Costs(arrays[f"{prefix}b"], terms, **at_nodes).for_game(game)


def unpack_terms(arrays: Mapping[str, Array], prefix: str, game: RoutingGame) -> list[Any]:
    """The terms of C that `pack_costs` names c, c1, c2, …"""
    terms: list[Any] = []
    while True:
        name = f"{prefix}c{len(terms) or ''}"
        try:
            if name in arrays:
                terms.append(Matrix(arrays[name]))
            elif f"{name}_basis" in arrays:
                terms.append(LowRank(arrays[f"{name}_basis"], arrays[f"{name}_core"]))
            elif f"{name}_congestion" in arrays:
                loads = arrays[f"{name}_congestion"], arrays[f"{name}_head_on"]
                power = finite(arrays.get(f"{name}_power", 1.0), "power")
                if power.size != 1:
                    raise InputError(f"{name}_power must be one number, not shape {power.shape}")
                terms.append(LinkLoad(game, *loads, power.item()))
            elif f"{name}_data" in arrays:
                terms.append(
                    _sparse(*(arrays[f"{name}_{n}"] for n in ("data", "indices", "indptr")))
                )
            else:
                return terms
        except KeyError as error:
            raise InputError(f"the array {error} is missing") from None


def _sparse(data: Array, columns: Array, starts: Array) -> Any:
    parts = finite(data, "C_data"), indices(columns, "C_indices"), indices(starts, "C_indptr")
    try:
        matrix = sparse.csr_array(parts, shape=(starts.size - 1,) * 2, copy=True)
        matrix.check_format()
    except ValueError as error:
        raise InputError(f"C is not a square sparse matrix: {error}") from None
    return matrix
