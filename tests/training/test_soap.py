import torch

from flexmarket.training.learners.soap import Soap


def moves(optimizer_class, gradients, **options):
    weights = torch.zeros(gradients.shape[1:])
    optimizer = optimizer_class([weights], lr=0.1, **options)
    path = [weights.clone()]
    for weights.grad in gradients:
        optimizer.step()
        path.append(weights.clone())
    return torch.stack(path).diff(dim=0)


def test_it_is_adam_until_it_first_turns_its_axes():
    gradients = torch.randn(20, 3, 5, generator=torch.Generator().manual_seed(0))
    adam = moves(torch.optim.Adam, gradients, betas=(0.9, 0.99))
    torch.testing.assert_close(moves(Soap, gradients), adam, atol=1e-5, rtol=1e-4)


def test_it_moves_alike_in_all_directions_where_adam_follows_the_correlation():
    random = torch.Generator().manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(6, 6, generator=random)).Q
    gradients = torch.randn(1200, 3, 6, generator=random) * torch.logspace(0, -1.5, 6) @ rotation

    def unevenness(optimizer_class):
        spread = (moves(optimizer_class, gradients)[600:] @ rotation.T).std(dim=(0, 1))
        return spread.max() / spread.min()

    assert unevenness(Soap) < 1.5
    assert unevenness(torch.optim.Adam) > 5
