"""What the network is asked to get right."""

import torch
from torch import Tensor
from torch.nn import functional

from scenekit.recognisers.home.network.readout import LAG_STEPS
from training.network import Judged

RESTLESS_COST = 2  # of a false alarm amid talk, music or bustle, against one in a quiet place


def losses(judged: Judged, truth: Tensor, restless: Tensor) -> dict[str, Tensor]:
    """``truth`` is (steps, scenes, sounds + 3), and ``restless`` is (scenes,)."""
    sounds = truth.shape[-1] - 3
    known, scene = judged.verdicts.known[LAG_STEPS:, :, :sounds], judged.verdicts.scene[LAG_STEPS:]
    clear = functional.max_pool1d(truth.permute(1, 2, 0), 9, 1, 4).permute(2, 0, 1) == 0
    wanted, clear = truth[:-LAG_STEPS], clear[:-LAG_STEPS]
    costs = 1 + (RESTLESS_COST - 1) * restless[:, None]
    weights = torch.where(clear, costs, 1.0)
    scene, any_event = scene[..., :3], scene[..., 3]
    by_step = functional.binary_cross_entropy_with_logits(
        torch.cat([known, scene], -1), wanted, reduction="none"
    )

    # An event is found or missed as a whole, and its best step decides that. So does a false one's.
    alerts, on, off = torch.cat([known, scene[..., :1]], -1), wanted[..., :-2] == 1, clear[..., :-2]
    missed = functional.softplus(-alerts.masked_fill(~on, -30).amax(0)) * on.any(0)
    false = functional.softplus(alerts.masked_fill(~off, -30).amax(0)) * costs
    by_event = 0.12 * (missed + false).mean(0)
    total = (by_step * weights)[..., :-2].mean((0, 1)) + by_event
    return {
        "known": total[:-1].sum() / sounds**0.3,
        "novel": 0.6 * total[-1],
        "event": 0.5
        * functional.binary_cross_entropy_with_logits(any_event, wanted[..., :-2].amax(-1)),
        "everyday": 0.6 * by_step[..., -2:].mean(),
        "nearest": 0.15 * _nearest(judged, truth[..., :sounds]),
    }


def _nearest(judged: Judged, on: Tensor) -> Tensor:
    """Each step of a sound should lie nearest its own takes. This speeds the encoder up."""
    centres = functional.normalize(judged.sounds.centres[: on.shape[-1]], dim=-1)
    choice = (5 * judged.observations @ centres.T).log_softmax(-1)
    return -(on * choice).sum() / (on.sum() + 10)
