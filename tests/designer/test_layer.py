"""The PyTorch layer: derivatives of every order and mode, and cores in low precision."""

import numpy as np
import pytest

import designer
import gridroute_env as gr

pytestmark = pytest.mark.clients
GAME = gr.Scenario("...\n...", [(0, 0), (1, 2)], [(1, 2), (0, 1)]).game


@pytest.fixture
def torch():
    import torch

    torch.manual_seed(0)
    return torch


def layer_of(smoothing=0.4, congestion=0.0):
    from designer.nn import EquilibriumLayer

    return EquilibriumLayer(GAME, smoothing, designer.LinkLoad(GAME, congestion))


def inputs_of(torch):
    shapes = [(14,), (*GAME.shape, 2), (2, 2)]
    b, basis, core = (torch.rand(shape, dtype=torch.float64) for shape in shapes)
    return [t.requires_grad_() for t in (b + 0.5, basis / 3, core + 2 * torch.eye(2))]


@pytest.mark.parametrize(
    ("congestion", "given"), [(0, 1), pytest.param(0.3, 3, marks=pytest.mark.slow)]
)
def test_second_derivatives_match_finite_differences(torch, congestion, given):
    layer, inputs = layer_of(congestion=congestion), inputs_of(torch)[:given]
    assert torch.autograd.gradcheck(layer, inputs, eps=1e-5, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(layer, inputs, eps=1e-5, check_fwd_over_rev=True)


@pytest.mark.parametrize("smoothing", [0.4, 0.02])
def test_every_way_to_a_hessian_is_right(torch, smoothing):
    from torch.func import grad, hessian, jacfwd, jacrev

    layer, (b, basis, core) = layer_of(smoothing), (t.detach() for t in inputs_of(torch))
    b = 1 + (b - 1) / 5
    weights = torch.rand(GAME.shape, dtype=torch.float64)

    def psi(b):
        return (weights * layer(b, basis, core) ** 2).sum()

    steps = 1e-5 * torch.eye(14, dtype=torch.float64)
    expected = torch.stack([grad(psi)(b + h) - grad(psi)(b - h) for h in steps]) / 2e-5
    assert expected.abs().max() > 0.1
    ways = {
        "functional": lambda b: torch.autograd.functional.hessian(psi, b),
        "func": hessian(psi),
        "reverse twice": jacrev(jacrev(psi)),
        "reverse over forward": jacrev(jacfwd(psi)),
        "forward twice": jacfwd(jacfwd(psi)),
    }
    for name, way in ways.items():
        assert torch.allclose(way(b), expected, rtol=1e-4, atol=1e-4), name
    direction = torch.rand(14, dtype=torch.float64)
    slope = grad(psi)(b) @ direction
    assert torch.autograd.functional.jvp(psi, b, direction)[1] == pytest.approx(slope)
    assert torch.func.jvp(psi, (b,), (direction,))[1] == pytest.approx(slope)

    penalised = b.clone().requires_grad_()
    (gradient,) = torch.autograd.grad(psi(penalised), penalised, create_graph=True)
    gradient.square().sum().backward()
    assert torch.allclose(penalised.grad, 2 * expected @ gradient, rtol=1e-4, atol=1e-4)


def test_the_modes_agree_on_second_derivatives_by_the_factors_and_on_third_ones(torch):
    from torch.func import jacfwd, jacrev

    layer, (b, basis, core) = layer_of(), (t.detach() for t in inputs_of(torch))

    def psi(t):
        return layer(b * t[0], basis * t[1], core * t[1] ** 2)[0, 0]

    t = torch.ones(2, dtype=torch.float64)
    second = jacrev(jacrev(psi))
    assert torch.allclose(jacfwd(jacfwd(psi))(t), second(t))
    third = torch.stack([second(t + h) - second(t - h) for h in 1e-4 * torch.eye(2).to(t)]) / 2e-4
    assert torch.allclose(jacfwd(jacfwd(jacfwd(psi)))(t), third, atol=1e-5)
    assert torch.allclose(jacrev(second)(t), third, atol=1e-5)


def test_vmap_is_a_batch(torch):
    layer, b = layer_of(), 0.5 + torch.rand(3, 14)
    assert torch.equal(torch.vmap(layer)(b), layer(b[:, None]))


@pytest.mark.parametrize("kind", ["float64", "float32", "float16", "bfloat16"])
def test_the_documented_core_is_taken_in_every_precision(torch, kind):
    layer, dtype = layer_of(), getattr(torch, kind)
    b = torch.ones(14, dtype=dtype)
    for draw in range(60):
        rank = (2, 3, 8)[draw % 3]
        basis = torch.randn(*GAME.shape, rank, dtype=dtype) / 5
        A = torch.randn(rank, 1, dtype=dtype) * (1, 0.01)[draw % 2]
        B = torch.randn(rank, rank, dtype=dtype)
        if draw % 5 == 0:  # Training may shrink the skew part, and leave the rest of B.
            B = (B + B.T) / 2 + B / 100
        core = (A @ A.T + B - B.T).requires_grad_()
        flows = layer(b, basis, core)
        flows[0, 0].backward()
        assert flows.dtype == core.grad.dtype == dtype and core.grad.abs().max() > 0
        exact = A.double() @ A.double().T + B.double() - B.double().T
        wanted = layer(b.double(), basis.double(), exact)
        assert (flows - wanted).abs().max() < 1e-9 + 20 * torch.finfo(dtype).eps


def test_a_core_that_was_rounded_and_then_widened_is_taken(torch):
    layer, b, basis = layer_of(), torch.ones(14), torch.randn(*GAME.shape, 4) / 5
    for _ in range(10):
        A, B = torch.randn(4, 1), torch.randn(4, 4)
        flows = layer(b, basis, (A @ A.T + B - B.T).double())
        with torch.autocast("cpu"):
            assert torch.allclose(layer(b, basis, A @ A.T + B - B.T), flows, atol=0.02)
        term = designer.LowRank(basis.numpy(), (A @ A.T + B - B.T).numpy())
        alone = designer.solve_smooth(GAME, designer.Costs(1.0, term), 0.4).flows
        assert np.allclose(alone, flows, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "core"),
    [
        ("float64", [[1, 0], [0, -1e-7]]),
        ("float32", [[1, 0], [0, -1e-4]]),
        ("float32", [[-1e-9, 0], [0, -1e-9]]),
        ("float32", [[1, 101.01], [-98.99, 1]]),
        ("float16", [[1, 1.02], [1.02, 1]]),
        ("bfloat16", [[1, 1.1], [1.1, 1]]),
    ],
)
def test_a_core_that_is_not_monotone_is_refused(torch, kind, core):
    given = torch.ones(14), torch.randn(*GAME.shape, 2), torch.tensor(core, dtype=torch.float64)
    with pytest.raises(designer.InputError, match="not monotone"):
        layer_of()(*(t.to(getattr(torch, kind)) for t in given))


def test_polynomial_costs_are_refused():
    from designer.nn import EquilibriumLayer

    with pytest.raises(designer.InputError, match="power above 1"):
        EquilibriumLayer(GAME, C=designer.LinkLoad(GAME, 0.1, power=2))
