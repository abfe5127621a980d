"""C kernels are compiled for each text and type, and take only the arrays that they declare."""

import numpy as np
import pytest

from dolfinx_enstrophy.linalg.native import native

SOURCE = """
static real scaled(real x) { return FACTOR * x; }
void scale(int64_t size, const real *from, real *to) {
  for (int64_t i = 0; i < size; i++) to[i] = scaled(from[i]);
}
"""


def kernels(folder, factor, real):
    (source := folder / f"{factor}" / "scale.c").parent.mkdir(exist_ok=True)
    source.write_text(SOURCE.replace("FACTOR", str(factor)))
    return native(source, real=real)


def test_a_changed_text_or_type_is_not_taken_from_the_cache(tmp_path):
    for factor, real in (2, np.float64), (3, np.float64), (2, np.float32):
        result = np.zeros(3, real)
        kernels(tmp_path, factor, real).scale(3, np.arange(3, dtype=real), result)
        assert result.tolist() == [0, factor, 2 * factor]


def test_a_changed_integer_is_not_taken_from_the_cache(tmp_path):
    (source := tmp_path / "scale.c").write_text(SOURCE)
    for factor in 2, 3:
        result = np.zeros(3)
        native(source, real=np.float64, FACTOR=factor).scale(3, np.arange(3.0), result)
        assert result.tolist() == [0, factor, 2 * factor]


def test_an_array_of_another_type_or_with_gaps_is_refused(tmp_path):
    scale = kernels(tmp_path, 2, np.float64).scale
    with pytest.raises(TypeError):
        scale(3, np.ones(3, np.float32), np.zeros(3))
    with pytest.raises(ValueError, match="contiguous"):
        scale(3, np.ones(6)[::2], np.zeros(3))
