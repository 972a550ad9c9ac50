import numpy as np
import pytest

from flexmarket.core.arrays import Stock, record, unpacker

ROW = record("a", "b", "c", count=np.int64)


def test_an_unpacker_reads_the_named_fields_and_refuses_others():
    row = np.array([(0.5, -2.25, 7.0, -3)], ROW)
    assert unpacker(ROW, "b", "count")(row.tobytes()) == (-2.25, -3)
    for names in (("count", "b"), ("b", "d")):
        with pytest.raises(ValueError, match="in that order"):
            unpacker(ROW, *names)


@pytest.mark.parametrize("rows", [1, 7, 5000])
def test_a_stock_never_gives_the_same_memory_twice(rows):
    stock = Stock(np.float32, 11)
    arrays = [next(stock[rows]) for _ in range(max(3, 800 // rows))]
    for number, array in enumerate(arrays):
        array[...] = number
    for number, array in enumerate(arrays):
        assert (array.shape, array.dtype, array.flags.carray) == ((rows, 11), np.float32, True)
        assert (array == number).all()
