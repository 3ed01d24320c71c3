"""The smooth equilibrium as a PyTorch layer. It needs the extra `torch`; `designer` does not."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer.arrays import Array, finite, number
from designer.compiled import serial_blas
from designer.equilibria.corridor import Corridor
from designer.equilibria.smooth import FLOW_FLOOR, response, smooth_within
from designer.errors import InputError
from designer.model.costs import Costs, checked
from designer.model.game import RoutingGame
from designer.model.interactions import Interaction
from designer.model.low_rank import LowRank, without_rounding
from designer.spelling import suggests_keywords

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "designer.nn needs PyTorch: install gridroute's extra torch"
    ) from error

__all__ = ["EquilibriumLayer"]


@suggests_keywords
class EquilibriumLayer(torch.nn.Module):
    """Smooth flows as a function of the prices b and a low-rank C. It has no parameters.

    The backward pass is the paper's implicit gradient. Higher derivatives, forward mode and the
    transforms of `torch.func` are exact too. The work is done in float64 on the CPU, and results
    have the type and the device of `b`.

    Args:
        game: the agents and the graph.
        smoothing: λ.
        C: a part of C that stays fixed, in any form that `Costs` takes, but with no power.

    Examples:
        >>> import torch
        >>> import designer.nn
        >>> links = [(0, 1), (0, 2), (2, 1)]  # a direct link, and a detour
        >>> game = designer.RoutingGame(links, origins=[0], destinations=[1])
        >>> b = torch.ones(3, requires_grad=True)
        >>> designer.nn.EquilibriumLayer(game, smoothing=0.5)(b)[0, 0].backward()
        >>> b.grad.sign().tolist()  # a higher price on the detour sends flow to the direct link
        [-1.0, 1.0, 1.0]
    """

    def __init__(self, game: RoutingGame, smoothing: float = 0.01, C: Any = None) -> None:
        super().__init__()
        self.game = game
        self.smoothing = number(smoothing, "smoothing", positive=True)
        fixed = checked(game, Costs(0.0, C))
        fixed.require_linear(
            "EquilibriumLayer",
            "its higher derivatives need a matrix C; for the gradient, use solve_smooth",
        )
        self._fixed = fixed.terms

    def forward(
        self, b: torch.Tensor, basis: torch.Tensor | None = None, core: torch.Tensor | None = None
    ) -> torch.Tensor:
        """(..., p, m) flows. The leading dimensions of the arguments broadcast.

        Args:
            b: (..., p, m) prices. Shared ones are (m,), or (..., 1, m) in a batch.
            basis: (..., p, m, r), with `core`, (..., r, r): a `LowRank` that is added to C. The
                core's symmetric part must be positive semidefinite, as that of A Aᵀ + B − Bᵀ is.
                What the rounding of its type explains is forgiven.
        """
        shape = self.game.shape
        b = torch.as_tensor(b)
        b = b if b.is_floating_point() else b.to(torch.get_default_dtype())
        if (basis is None) != (core is None):
            raise InputError("a low-rank C needs both basis and core")
        if basis is None or core is None:
            basis, core = b.new_zeros((*shape, 0)), b.new_zeros((0, 0))
        rank = basis.shape[-1]
        try:
            batch = torch.broadcast_shapes(b.shape[:-2], basis.shape[:-3], core.shape[:-2])
            given = (b, shape), (basis, (*shape, rank)), (core, (rank, rank))
            flat = [t.expand(*batch, *own).reshape(batch.numel(), *own) for t, own in given]
        except RuntimeError:
            shapes = ", ".join(str(tuple(t.shape)) for t in (b, basis, core)[: 1 + 2 * bool(rank)])
            raise InputError(
                f"the shapes {shapes} do not fit (p, m) = {shape}: b is (..., p, m), or "
                "(..., 1, m) if shared, basis is (..., p, m, r) and core is (..., r, r)"
            ) from None
        solver = _Solver(Corridor.whole(self.game), self.smoothing, self._fixed, _epsilon(core))
        flows = _Solve.apply(solver, *(t.to("cpu").to(torch.float64) for t in flat))
        return flows.to(b.dtype).to(b.device).reshape((*batch, *shape))


def _epsilon(core: torch.Tensor) -> float:
    """The rounding that `core` may carry. Under autocast, that is more than its type tells."""
    types = [core.dtype if core.is_floating_point() else torch.float64]
    device = core.device.type
    if torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device):
        types.append(torch.get_autocast_dtype(device))
    return max(torch.finfo(kind).eps for kind in types)


@dataclass(frozen=True)
class _Solver:
    """The NumPy side of the layer. Tensors are float64, with one leading dimension, the batch."""

    corridor: Corridor
    smoothing: float
    fixed: tuple[Interaction, ...]
    epsilon: float

    def flows(self, b: torch.Tensor, basis: torch.Tensor, core: torch.Tensor) -> torch.Tensor:
        """x."""

        def solve(prices: Array, *factors: Array) -> Array:
            return smooth_within(self.corridor, self._costs(prices, *factors), self.smoothing).x

        return self._each(solve, b, basis, core)

    def response(self, transposed: bool, *tensors: torch.Tensor) -> torch.Tensor:
        """K · push or Kᵀ · push, from the tensors push, x, basis and core."""

        def solve(push: Array, x: Array, *factors: Array) -> Array:
            take = self.corridor.take
            point = self.corridor, self._costs(0.0, *factors), self.smoothing, take(x)
            return response(*point, take(finite(push, "the gradient")), transposed=transposed)

        return self._each(solve, *tensors)

    def _each(self, solve: Callable[..., Array], *tensors: torch.Tensor) -> torch.Tensor:
        results = np.zeros(tensors[0].shape)
        with serial_blas():
            for k, arrays in enumerate(zip(*(t.numpy(force=True) for t in tensors), strict=True)):
                results[k] = self.corridor.flows(solve(*arrays)).toarray()
        return torch.from_numpy(results)

    def _costs(self, prices: Array | float, basis: Array, core: Array) -> Costs:
        terms = list(self.fixed)
        if core.size:
            core = finite(core, "core")
            epsilon = self.epsilon
            if abs(core).max() < 1e38 and (core == core.astype(np.float32)).all():
                epsilon = max(epsilon, 2.0**-23)  # It was made in float32, and then widened.
            terms.append(LowRank(basis, without_rounding(core, epsilon)))
        return Costs(prices, terms).for_game(self.corridor.game)


def _times_c(left: Any, core: Any, right: Any, x: Any) -> Any:
    """C x for the `LowRank` C, with its basis given twice: so it is linear in each argument."""
    own = torch.einsum("kimr,kim->kir", right, x)
    weights = own.sum(dim=1, keepdim=True) @ core.mT + own @ (core - core.mT) / 2
    return torch.einsum("kimr,kir->kim", left, weights)


def _change_of_c(basis: Any, core: Any, d_basis: Any, d_core: Any, x: Any) -> Any:
    """dC x, for a change of the two factors."""
    by_basis = _times_c(d_basis, core, basis, x) + _times_c(basis, core, d_basis, x)
    return by_basis + _times_c(basis, d_core, basis, x)


def _factor_gradients(basis: Any, core: Any, g: Any, x: Any) -> tuple[Any, Any]:
    """The gradients of g · C x by the basis and by the core."""
    own_g = torch.einsum("kimr,kim->kir", basis, g)
    own_x = torch.einsum("kimr,kim->kir", basis, x)
    all_g = own_g.sum(dim=1, keepdim=True)
    all_x = own_x.sum(dim=1, keepdim=True)
    skew = (core - core.mT) / 2
    along_g = torch.einsum("kim,kir->kimr", g, all_x @ core.mT + own_x @ skew)
    along_x = torch.einsum("kim,kir->kimr", x, all_g @ core - own_g @ skew)
    own = own_g.mT @ own_x
    return along_g + along_x, all_g.mT @ all_x - (own - own.mT) / 2


def _as_one_batch(function: Any, size: int, dims: tuple[Any, ...], *arguments: Any) -> Any:
    """The rule for `torch.vmap`: its dimension, of this `size`, joins the batch."""

    def joined(argument: Any, dim: int | None) -> Any:
        if not isinstance(argument, torch.Tensor):
            return argument
        whole = argument.expand(size, *argument.shape) if dim is None else argument.movedim(dim, 0)
        return whole.flatten(0, 1)

    return function.apply(*map(joined, arguments, dims)).unflatten(0, (size, -1)), 0


@contextmanager
def _nested_forward_mode(ctx: Any) -> Iterator[list[torch.Tensor]]:
    """The saved tensors, for a `jvp` that an outer forward mode can differentiate.

    PyTorch turns forward mode off inside `jvp`, so `jacfwd(jacfwd(f))` would silently lose terms.
    """
    forward_ad = torch.autograd.forward_ad
    with forward_ad._set_fwd_grad_enabled(True):  # noqa: SLF001 (there is no public switch)
        yield [forward_ad.unpack_dual(tensor).primal for tensor in ctx.saved_tensors]


class _Solve(torch.autograd.Function):
    """The flows x. Their change is dx = −K (db + dC x), by the implicit function theorem."""

    @staticmethod
    def forward(solver: _Solver, b: Any, basis: Any, core: Any) -> torch.Tensor:
        return solver.flows(b, basis, core)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, x: Any) -> None:
        ctx.solver, _, basis, core = inputs
        ctx.save_for_backward(x, basis, core)
        ctx.save_for_forward(x, basis, core)

    @staticmethod
    def backward(ctx: Any, slope: Any) -> tuple[Any, ...]:
        x, basis, core = ctx.saved_tensors
        g = -_Respond.apply(ctx.solver, True, slope, x, basis, core)
        return None, g, *_factor_gradients(basis, core, g, x)  # ∇_C ψ = g xᵀ

    @staticmethod
    def jvp(ctx: Any, _: None, d_b: Any, d_basis: Any, d_core: Any) -> Any:
        with _nested_forward_mode(ctx) as (x, basis, core):
            push = d_b + _change_of_c(basis, core, d_basis, d_core, x)
            return -_Respond.apply(ctx.solver, False, push, x, basis, core)

    @staticmethod
    def vmap(info: Any, dims: tuple[Any, ...], *arguments: Any) -> Any:
        return _as_one_batch(_Solve, info.batch_size, dims, *arguments)


class _Respond(torch.autograd.Function):
    """y = K · push, or Kᵀ · push. Its derivatives call it again, so every order is exact.

    K inverts A = λ diag(1/x) + C on the circulations, so dy = K (d_push − dA y).
    """

    @staticmethod
    def forward(solver: _Solver, transposed: bool, push: Any, x: Any, basis: Any, core: Any) -> Any:
        return solver.response(transposed, push, x, basis, core)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, y: Any) -> None:
        ctx.solver, ctx.transposed, _, *point = inputs
        ctx.save_for_backward(y, *point)
        ctx.save_for_forward(y, *point)

    @staticmethod
    def backward(ctx: Any, slope: Any) -> tuple[Any, ...]:
        y, x, basis, core = ctx.saved_tensors
        z = _Respond.apply(ctx.solver, not ctx.transposed, slope, x, basis, core)
        by_x = ctx.solver.smoothing * _relative(z, x) * _relative(y, x)
        sides = (-y, z) if ctx.transposed else (-z, y)
        return None, None, z, by_x, *_factor_gradients(basis, core, *sides)

    @staticmethod
    def jvp(ctx: Any, *changes: Any) -> Any:
        d_push, d_x, d_basis, d_core = changes[2:]
        with _nested_forward_mode(ctx) as (y, x, basis, core):
            by_x = ctx.solver.smoothing * _relative(d_x, x) * _relative(y, x)
            if ctx.transposed:  # Cᵀ is the same form with the core transposed.
                by_c = _change_of_c(basis, core.mT, d_basis, d_core.mT, y)
            else:
                by_c = _change_of_c(basis, core, d_basis, d_core, y)
            return _Respond.apply(ctx.solver, ctx.transposed, d_push + by_x - by_c, x, basis, core)

    @staticmethod
    def vmap(info: Any, dims: tuple[Any, ...], *arguments: Any) -> Any:
        return _as_one_batch(_Respond, info.batch_size, dims, *arguments)


def _relative(change: Any, x: Any) -> Any:
    return change / x.clamp(min=FLOW_FLOOR)
