"""The SOAP optimiser (Vyas and others, 2024, arXiv:2409.11321), for small dense layers."""

from collections.abc import Iterable
from typing import Any

import torch

_MOMENTUM, _SQUARES_MEMORY, _COVARIANCE_MEMORY = 0.9, 0.99, 0.99
_STEPS_A_BASIS = 20
# Tensors, since torch would make one of a number at each use.
_ONE, _EPSILON = torch.tensor(1.0), torch.tensor(1e-8)
# A wider side of a matrix keeps its own axes: its covariance would cost too much.
_WIDEST = 512


def _into(matrix: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    if "left_basis" in state:
        matrix = state["left_basis"].T @ matrix
    return matrix @ state["right_basis"] if "right_basis" in state else matrix


def _out_of(matrix: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    if "left_basis" in state:
        matrix = state["left_basis"] @ matrix
    return matrix @ state["right_basis"].T if "right_basis" in state else matrix


def _begin(weights: torch.Tensor, state: dict[str, Any]) -> None:
    state["step"] = torch.zeros(())
    state["momentum"], state["squares"] = torch.zeros_like(weights), torch.zeros_like(weights)
    for side, size in zip(("left", "right"), weights.shape, strict=False):
        if weights.ndim == 2 and 1 < size <= _WIDEST:
            state[f"{side}_covariance"] = torch.zeros(size, size)
            state[f"{side}_basis"] = torch.eye(size)


def _follow_covariances(gradient: torch.Tensor, state: dict[str, Any], step: int) -> None:
    """Track the covariances of a gradient's rows and columns, and now and then their axes."""
    for axis, side in enumerate(("left", "right")):
        if (covariance := state.get(f"{side}_covariance")) is None:
            continue
        rows = gradient.T if axis else gradient
        covariance.addmm_(rows, rows.T, beta=_COVARIANCE_MEMORY)
        if step % _STEPS_A_BASIS == 0 and covariance.isfinite().all():
            old = state[f"{side}_basis"]
            new = torch.linalg.eigh(covariance.double()).eigenvectors.float().contiguous()
            overlap = (new.T @ old).square()
            squares = state["squares"]
            state["squares"] = squares @ overlap.T if axis else overlap @ squares
            state[f"{side}_basis"] = new


class Soap(torch.optim.Optimizer):
    """Adam, run along the principal axes of each weight matrix's gradients.

    Prices must be right to a percent, and Adam is slow to get there from correlated inputs.
    """

    def __init__(self, params: Iterable[torch.Tensor], lr: float) -> None:
        super().__init__(params, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    self._move(weights, weights.grad, group["lr"])

    def _move(self, weights: torch.Tensor, gradient: torch.Tensor, rate: float) -> None:
        state = self.state[weights]
        if not state:
            _begin(weights, state)
        step = int(state["step"].add_(_ONE))
        state["momentum"].lerp_(gradient, 1 - _MOMENTUM)
        state["squares"].lerp_(_into(gradient, state).square(), 1 - _SQUARES_MEMORY)
        direction = _into(state["momentum"], state) / state["squares"].sqrt().add_(_EPSILON)
        unbiased = (1 - _SQUARES_MEMORY**step) ** 0.5 / (1 - _MOMENTUM**step)
        weights.sub_(_out_of(direction, state), alpha=rate * unbiased)
        _follow_covariances(gradient, state, step)
