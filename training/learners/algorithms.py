"""Stable-Baselines3's algorithms, with schedules, and with their state as plain arrays."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import VectorizedActionNoise
from stable_baselines3.common.save_util import recursive_getattr
from stable_baselines3.common.vec_env import VecEnv
from torch import nn

from ...core.arrays import Floats32
from .arrays import Arrays, under_prefix, with_prefix
from .mirrored import MirroredPPO
from .soap import Soap

_ACTIVATIONS = {"tanh": nn.Tanh, "relu": nn.ReLU, "silu": nn.SiLU}
_OPTIMIZERS: dict[str, dict[str, Any]] = {
    "adam": {"optimizer_kwargs": {"fused": True}},
    "soap": {"optimizer_class": Soap},
}
_REPLAYED = ("observations", "next_observations", "actions", "rewards", "dones")


def _as_arrays(tensors: dict[str, torch.Tensor]) -> Arrays:
    return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}


def _as_tensors(arrays: Arrays) -> dict[str, torch.Tensor]:
    return {name: torch.tensor(array) for name, array in arrays.items()}


def _network(layers: Iterable[nn.Module]) -> Arrays:
    """A stack of layers under the names that `Policy` reads."""
    *hidden, mean = (layer for layer in layers if isinstance(layer, nn.Linear))
    named = {f"hidden{depth}": layer for depth, layer in enumerate(hidden)} | {"mean": mean}
    return _as_arrays(nn.ModuleDict(named).state_dict())


class _EachRollout(BaseCallback):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call = call

    def _on_rollout_start(self) -> None:
        self._call()

    def _on_step(self) -> bool:
        return True


class Algorithm(ABC):
    """An algorithm that learns in stages. Between stages, `state` is all that it remembers."""

    model: Any
    optimizers: tuple[str, ...]

    def __init__(self, env: VecEnv, settings: Any, seed: int) -> None:
        self.settings = settings
        self._steps_done = 0
        self.model = self._build(
            policy="MlpPolicy",
            env=env,
            learning_rate=lambda _: self._decayed("learning_rate"),
            policy_kwargs={
                "net_arch": settings.net_arch,
                "activation_fn": _ACTIVATIONS[settings.activation],
                **_OPTIMIZERS[settings.optimizer],
            },
            seed=seed,
            device="cpu",
            **self._take("gamma", "batch_size"),
        )
        self.model.set_logger(Logger(None, []))
        # Nothing reads the episodes' returns, and searching for them costs a tenth of the time.
        self.model._update_info_buffer = lambda infos, dones: None

    @abstractmethod
    def _build(self, **arguments: Any) -> Any: ...

    @abstractmethod
    def actor(self) -> Arrays:
        """The weights that choose actions."""

    def _set_noise(self) -> None:  # noqa: B027 (SAC learns its noise)
        """Put the exploration noise where its schedule says."""

    def _take(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self.settings, name) for name in names}

    def _decayed(self, name: str) -> float:
        share = min(self._steps_done / self.settings.steps, 1.0)
        return getattr(self.settings, name) * getattr(self.settings, f"{name}_decay") ** share

    def learn(self, start: int, stop: int, seed: int, advance: Callable[[int], None]) -> None:
        """Learn from step `start` to `stop`, on new days and random streams drawn from `seed`."""

        def catch_up() -> None:
            advance(self.model.num_timesteps - self._steps_done)
            self._steps_done = self.model.num_timesteps
            self._set_noise()

        self.model.num_timesteps = self._steps_done = start
        self.model.set_random_seed(seed)
        self.model.set_env(self.model.get_env(), force_reset=True)
        self.model.learn(
            stop - start, _EachRollout(catch_up), log_interval=None, reset_num_timesteps=False
        )
        catch_up()

    def diagnostics(self) -> dict[str, float]:
        """What Stable-Baselines3 logged about its last update."""
        return {name: float(value) for name, value in self.model.logger.name_to_value.items()}

    def state(self) -> Arrays:
        """Every weight and optimiser moment."""
        arrays = with_prefix("weights", _as_arrays(self.model.policy.state_dict()))
        for name in self.optimizers:
            for index, moments in recursive_getattr(self.model, name).state_dict()["state"].items():
                arrays |= with_prefix(f"{name}/{index}", _as_arrays(moments))
        return arrays | {"updates": np.array(self.model._n_updates)}

    def restore(self, arrays: Arrays) -> None:
        """Go back to a `state`."""
        self.model.policy.load_state_dict(_as_tensors(under_prefix("weights", arrays)))
        self.model._n_updates = int(arrays["updates"])
        for name in self.optimizers:
            optimizer, saved = recursive_getattr(self.model, name), under_prefix(name, arrays)
            indices = {key.partition("/")[0] for key in saved}
            moments = {int(index): _as_tensors(under_prefix(index, saved)) for index in indices}
            optimizer.load_state_dict(optimizer.state_dict() | {"state": moments})

    def experience(self) -> Arrays:
        """The replay buffer, where there is one; `restore` takes it along with the `state`."""
        return {}


class PPOAlgorithm(Algorithm):
    optimizers = ("policy.optimizer",)

    def _build(self, **arguments: Any) -> PPO:
        settings = self.settings
        arguments["policy_kwargs"]["log_std_init"] = math.log(settings.noise)
        # Minibatches of nearly one size, so that no update rests on a few left-over steps.
        rollout = settings.n_envs * settings.n_steps
        arguments["batch_size"] = math.ceil(rollout / math.ceil(rollout / settings.batch_size))
        names = ("n_steps", "n_epochs", "gae_lambda", "clip_range", "max_grad_norm")
        if settings.mirrored:
            arguments["policy_kwargs"]["net_arch"] = {"pi": settings.net_arch, "vf": []}
        kind = MirroredPPO if settings.mirrored else PPO
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            model = kind(**arguments, **self._take(*names, "vf_coef", "ent_coef"))
        model.policy.log_std.requires_grad_(settings.learn_noise)
        return model

    def _set_noise(self) -> None:
        if not self.settings.learn_noise:
            self.model.policy.log_std.fill_(math.log(self._decayed("noise")))

    def actor(self) -> Arrays:
        policy = self.model.policy
        arrays = _network([*policy.mlp_extractor.policy_net, policy.action_net])
        arrays["log_std.weight"] = np.zeros_like(arrays["mean.weight"])
        return arrays | _as_arrays({"log_std.bias": policy.log_std})


class _OffPolicy(Algorithm):
    optimizers: tuple[str, ...] = ("actor.optimizer", "critic.optimizer")

    def __init__(self, env: VecEnv, settings: Any, seed: int) -> None:
        super().__init__(env, settings, seed)
        set_rates = self.model._update_learning_rate

        def with_slower_actor(optimizers: list[torch.optim.Optimizer]) -> None:
            # An actor that outruns its critic ends where tanh is flat, and never comes back.
            set_rates(optimizers)
            for group in self.model.actor.optimizer.param_groups:
                group["lr"] *= settings.actor_rate_share

        self.model._update_learning_rate = with_slower_actor

    def _replay_arguments(self, arguments: dict[str, Any]) -> dict[str, Any]:
        arguments["policy_kwargs"] |= self._take("n_critics")
        arguments["replay_buffer_kwargs"] = {"handle_timeout_termination": False}
        return arguments | self._take("buffer_size", "learning_starts", "gradient_steps", "tau")

    def experience(self) -> Arrays:
        buffer = self.model.replay_buffer
        arrays = {name: getattr(buffer, name)[: buffer.size()] for name in _REPLAYED}
        return with_prefix("replay", arrays | {"position": np.array(buffer.pos)})

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        if replay := under_prefix("replay", arrays):
            buffer, size = self.model.replay_buffer, len(replay["rewards"])
            for name in _REPLAYED:
                getattr(buffer, name)[:size] = replay[name]
            buffer.pos, buffer.full = int(replay["position"]), size == buffer.buffer_size


class SACAlgorithm(_OffPolicy):
    optimizers = (*_OffPolicy.optimizers, "ent_coef_optimizer")

    def _build(self, **arguments: Any) -> SAC:
        return SAC(
            ent_coef=f"auto_{self.settings.ent_coef}",
            target_entropy=self.settings.target_entropy * arguments["env"].action_space.shape[0],
            **self._replay_arguments(arguments),
        )

    def actor(self) -> Arrays:
        actor = self.model.actor
        log_std = _as_arrays(actor.log_std.state_dict(prefix="log_std."))
        return _network([*actor.latent_pi, actor.mu]) | log_std

    def state(self) -> Arrays:
        return super().state() | _as_arrays({"log_ent_coef": self.model.log_ent_coef})

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self.model.log_ent_coef.data.copy_(torch.tensor(arrays["log_ent_coef"]))


class _BatchNoise(VectorizedActionNoise):
    """Gaussian noise for all environments in one draw."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.std = shape, 0.0

    def __call__(self) -> Floats32:
        return (self.std * torch.randn(self.shape)).numpy()

    def reset(self, indices: Iterable[int] | None = None) -> None:
        """The noise has no memory."""


class TD3Algorithm(_OffPolicy):
    def _build(self, **arguments: Any) -> TD3:
        env = arguments["env"]
        return TD3(
            action_noise=_BatchNoise((env.num_envs, *env.action_space.shape)),
            **self._take("policy_delay", "target_policy_noise"),
            **self._replay_arguments(arguments),
        )

    def _set_noise(self) -> None:
        self.model.action_noise.std = self._decayed("noise")

    def actor(self) -> Arrays:
        return _network(self.model.actor.mu)


ALGORITHMS: dict[str, type[Algorithm]] = {
    "ppo": PPOAlgorithm,
    "sac": SACAlgorithm,
    "td3": TD3Algorithm,
}
