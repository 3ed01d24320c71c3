"""The smooth equilibrium as a PyTorch layer. It needs the extra `torch`; `designer` does not."""

from typing import Any

import numpy as np

from designer.arrays import number
from designer.equilibria.smooth import solve_smooth
from designer.errors import InputError
from designer.model.costs import Costs
from designer.model.game import RoutingGame
from designer.model.low_rank import LowRank

try:
    import torch
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "designer.nn needs PyTorch: install gridroute's extra torch"
    ) from error

__all__ = ["EquilibriumLayer"]


class EquilibriumLayer(torch.nn.Module):
    """Smooth flows as a function of the prices b and a low-rank C. It has no parameters.

    The backward pass is the paper's implicit gradient. The work is done in float64 on the CPU,
    and results have the type and the device of `b`.

    Args:
        game: the agents and the graph.
        smoothing: λ.
        C: a part of C that stays fixed, in any form that `Costs` takes.
    """

    def __init__(self, game: RoutingGame, smoothing: float = 0.01, C: Any = None) -> None:
        super().__init__()
        self.game, self.smoothing = game, number(smoothing, "smoothing", positive=True)
        self._fixed = Costs(0.0, C).for_game(game).terms

    def forward(
        self, b: torch.Tensor, basis: torch.Tensor | None = None, core: torch.Tensor | None = None
    ) -> torch.Tensor:
        """(..., p, m) flows. The leading dimensions of the arguments broadcast.

        Args:
            b: (..., p, m) prices. Shared ones are (m,), or (..., 1, m) in a batch.
            basis: (..., p, m, r), with `core`, (..., r, r): a `LowRank` that is added to C. The
                core's symmetric part must be positive semidefinite, as that of A Aᵀ + B − Bᵀ is.
        """
        shape, b = self.game.shape, torch.as_tensor(b)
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
        return _Solve.apply(self.game, self.smoothing, self._fixed, *flat).reshape(*batch, *shape)


def _array(tensor: torch.Tensor) -> Any:
    return tensor.detach().to("cpu", torch.float64).numpy()


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, game: RoutingGame, smoothing: float, fixed: Any, b: Any, basis: Any, core: Any
    ) -> torch.Tensor:
        ctx.solved = []
        for prices, *factors in zip(_array(b), _array(basis), _array(core), strict=True):
            terms = [*fixed, LowRank(*factors)] if basis.shape[-1] else list(fixed)
            ctx.solved.append(solve_smooth(game, Costs(prices, terms), smoothing))
        flows = torch.from_numpy(np.array([one.flows for one in ctx.solved])).reshape(b.shape).to(b)
        ctx.save_for_backward(flows, basis, core)
        return flows

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, slope: Any) -> tuple[Any, ...]:
        x, basis, core = ctx.saved_tensors
        each = [one.price_gradient(own) for one, own in zip(ctx.solved, _array(slope), strict=True)]
        g = torch.from_numpy(np.array(each)).reshape(slope.shape).to(slope)
        if not any(ctx.needs_input_grad[4:]):
            return None, None, None, g, None, None
        # ∇_C ψ = g xᵀ, so the factors' gradients are those of g · C x with g and x held still.
        with torch.enable_grad():
            U, M = (factor.detach().to(g).requires_grad_() for factor in (basis, core))
            left, right = (torch.einsum("kimr,kim->kir", U, flows.detach()) for flows in (g, x))
            whole = torch.einsum("kir,krs,kjs->", left, M, right)
            own = torch.einsum("kir,krs,kis->", left, (M - M.mT) / 2, right)
            by_basis, by_core = torch.autograd.grad(whole - own, (U, M))
        return None, None, None, g, by_basis.to(basis), by_core.to(core)
