def test_the_example_learns(shares_left):
    operator, homes = shares_left("with_tianshou.py", 8)
    assert max(operator, homes) < 0.6
