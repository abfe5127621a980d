"""Static condensation and GMRES, against SciPy's direct solver."""

from types import SimpleNamespace

from mpi4py import MPI

import numpy as np
import pytest
from linalg.test_linear_algebra import distributed, share
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dolfinx_enstrophy import SolverError
from dolfinx_enstrophy.linalg import Deferred, Factorisation
from dolfinx_enstrophy.linalg.condensation import Condensation, Precision
from dolfinx_enstrophy.linalg.direct import preconditioner
from dolfinx_enstrophy.linalg.interface import divided_inverse
from dolfinx_enstrophy.linalg.krylov import Krylov
from dolfinx_enstrophy.linalg.preconditioners import multigrid
from dolfinx_enstrophy.stepping.nonlinear import Anderson

COMM = MPI.COMM_WORLD
SIDE = 24


def differences():
    """From the squares of a grid to the edges between them, with uneven weights."""
    step, same = sparse.csr_array(np.diff(np.eye(SIDE), axis=0)), sparse.eye_array(SIDE)
    both = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)], format="csr")
    return sparse.diags_array(np.random.default_rng(0).uniform(1, 2, both.shape[0])) @ both


def laplacian():
    return differences().T @ differences() + 0.01 * sparse.eye_array(SIDE**2)


def advection():
    return laplacian() + 3 * (sparse.triu(laplacian(), 1) - sparse.tril(laplacian(), -1))


def darcy():
    """Every closed patch of squares has a pressure too many. Its unknowns are shuffled."""
    gradient = differences().tocsc()[:, 1:]
    mass = sparse.eye_array(gradient.shape[0]) + 0.05 * gradient @ gradient.T
    order = np.random.default_rng(1).permutation(sum(gradient.shape))
    return sparse.block_array([[mass, gradient], [gradient.T, None]], format="csr")[order][:, order]


def bordered():
    """With a dense constraint, as a harmonic field gives."""
    blocks = sparse.block_diag([laplacian()] * 4)
    ones = np.ones((blocks.shape[0], 1))
    return sparse.block_array([[blocks, ones], [ones.T, None]])


def floating():
    """A singular Laplacian, whose constant only a dense multiplier for the mean fixes."""
    step, ones = sparse.csr_array(np.diff(np.eye(50), axis=0)), np.ones((50**2, 1))
    return sparse.block_array([[sparse.kronsum(*2 * [step.T @ step]), ones], [ones.T, None]])


def full():
    """One front, which is halved twice."""
    noise = np.random.default_rng(3).standard_normal((450, 450))
    return sparse.csr_array(noise + 40 * np.eye(450))


PROBLEMS = {laplacian: True, advection: False, darcy: True, bordered: True, full: False}


def error(solver, matrix):
    rhs = np.random.default_rng(2).standard_normal(matrix.shape[0])
    found = np.concatenate(COMM.allgather(solver.solve(rhs[share(len(rhs))])))
    expected = spsolve(sparse.csc_array(matrix), rhs)
    return np.abs(found - expected).max() / np.abs(expected).max()


def check_condensation(problem):
    matrix = problem()
    factors = Condensation(distributed(matrix), symmetric=PROBLEMS[problem])
    for multiple in (1, 3):
        factors.update(distributed(multiple * matrix))
        assert error(factors, multiple * matrix) < 1e-10
        assert factors.is_accurate(preconditioner=False)
    factors.matrix = distributed(2 * matrix)
    assert not factors.is_accurate(preconditioner=True)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_condensation_solves_exactly_and_knows_when_it_does_not(problem):
    check_condensation(problem)


def check_sum(problem):
    """The terms overlap, and none has the whole pattern. One is at first multiplied by zero."""
    matrix = sparse.csr_array(problem())
    lower, upper = sparse.tril(matrix, format="csr"), sparse.triu(matrix, format="csr")
    diagonal = sparse.diags_array(matrix.diagonal())

    def total(factor):
        a, b, c = (Deferred.of(distributed(it)) for it in (lower, upper, diagonal))
        return a + factor * b + -factor * c

    condensed, direct = Condensation(total(0.0)), Factorisation(total(0.0) + total(1.0))
    for factors in condensed, direct:
        factors.update(total(0.0) + total(2.0))
        assert error(factors, 2 * matrix) < 1e-10
    assert condensed.is_accurate(preconditioner=False)
    assert "petsc" not in vars(condensed.matrix)
    assert total(0.0).assembled().entries == total(1.0).assembled().entries


@pytest.mark.parametrize("problem", [laplacian, advection, full])
def test_a_sum_is_factorised_from_its_terms(problem):
    check_sum(problem)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_stack_can_be_cut_back_between_any_fronts(problem, monkeypatch):
    monkeypatch.setattr("dolfinx_enstrophy.linalg.fronts._SPARE", 0)
    check_condensation(problem)


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_multiplier_of_a_mean_is_eliminated_with_the_last_separator(symmetric):
    factors = Condensation(distributed(floating()), symmetric=symmetric)
    factors.update(distributed(floating()))
    assert error(factors, floating()) < 1e-10


def test_a_matrix_with_entries_that_were_not_planned_for_is_refused():
    factors = Condensation(distributed(advection()))
    with pytest.raises(SolverError):
        factors.update(distributed(advection() @ advection()))


def test_discarded_factors_are_made_again_in_the_same_order():
    factors = preconditioner(distributed(advection()))
    factors.discard()
    assert preconditioner(distributed(advection().T), factors) is factors
    assert error(factors, advection().T) < 1e-4


def check_preconditioner():
    factors = preconditioner(distributed(advection()))
    assert factors.precision is Precision.SINGLE
    assert 1e-10 < error(factors, advection()) < 1e-4


def test_a_preconditioner_is_kept_in_three_bytes():
    check_preconditioner()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_precision_is_more_accurate_than_those_of_fewer_bytes(problem):
    matrix, errors = problem(), {}
    factors = Condensation(distributed(matrix), symmetric=PROBLEMS[problem])
    for precision in [*Precision, Precision.SINGLE]:
        factors.precision = precision
        factors.update(distributed(matrix))
        errors[precision] = error(factors, matrix)
    three = [errors[Precision.SINGLE], errors[Precision.SHORT]]
    assert errors[Precision.DOUBLE] < errors[Precision.MIXED] < min(three)
    assert max(three) < 2**10 * errors[Precision.MIXED]
    factors.precision = SimpleNamespace(value=(np.float32, 4))  # the same arithmetic, unpacked
    factors.update(distributed(matrix))
    assert error(factors, matrix) < errors[Precision.SINGLE] < 2**8 * error(factors, matrix)


def test_a_fourth_order_matrix_takes_double_arithmetic_but_no_more_bytes():
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
    matrix = sparse.linalg.matrix_power(sparse.kronsum(line, line), 2).tocsr()
    factors = preconditioner(distributed(matrix))
    assert factors.precision is Precision.SHORT
    assert error(factors, matrix) < 1e-3


def test_a_preconditioner_takes_more_precision_where_it_must():
    first = preconditioner(distributed(laplacian()))
    assert first.precision is Precision.SINGLE
    matrix = differences().T @ differences() + 1e-9 * sparse.eye_array(SIDE**2)
    assert preconditioner(distributed(matrix), first) is first
    assert first.precision in (Precision.MIXED, Precision.DOUBLE)
    assert error(first, matrix) < 0.1


def test_mumps_takes_a_matrix_that_needs_pivoting():
    """Every front's block is zero."""
    shift = sparse.csr_array(np.roll(np.eye(300), 1, axis=0))
    invert = lambda matrix: Anderson(1e-12, {})._invert(distributed(matrix))
    assert error(invert(shift), shift) < 1e-14
    with pytest.raises(SolverError, match="4 unknowns is singular"):
        invert(np.ones((4, 4)))
    assert isinstance(invert(shift + 1e-30 * sparse.eye_array(300)), Factorisation)


def check_gmres():
    for units in (1, 1e-20):
        matrix = distributed(units * laplacian())
        solver = Krylov(matrix, multigrid(matrix), matrix.diagonal() ** -0.5)
        assert error(solver, units * laplacian()) < 1e-11
        assert solver.iterations < 40


def test_multigrid_converges_in_any_units():
    check_gmres()


def test_a_rough_solve_takes_one_cycle_an_iteration_and_an_exact_one_may_follow():
    matrix, calls = distributed(laplacian()), []
    cycle, rhs = multigrid(matrix), np.cos(np.arange(matrix.rows))
    solver = Krylov(matrix, lambda r: calls.append(r) or cycle(r), np.ones(matrix.rows))
    with solver.reducing(1e-3):
        left = np.linalg.norm(rhs - matrix @ solver.solve(rhs)) / np.linalg.norm(rhs)
    assert 1e-8 < left <= 1e-3
    assert len(calls) == solver.iterations
    assert error(solver, laplacian()) < 1e-11


def test_a_solve_that_stalls_is_an_error():
    matrix = distributed(differences().T @ differences())
    with pytest.raises(SolverError, match="stalled"):
        Krylov(matrix, np.copy, np.ones(matrix.rows)).solve(np.ones(matrix.rows))


def check_singular_interface():
    """Each rank's own block is regular, so only the unknowns between the ranks show the fault."""
    matrix = distributed(np.kron(np.ones((2, 2)), np.eye(3)))
    with pytest.raises(SolverError, match="singular"):
        Condensation(matrix).update(matrix)


def check_divided_inverse():
    """With fewer panels than ranks, and with more. The plain inverse would leave over 1e-5."""
    random = np.random.default_rng(4)
    for size in (5, 500):
        left, right = np.linalg.qr(random.standard_normal((2, size, size))).Q
        matrix = left * np.append(random.uniform(1, 2, size - 1), 1e-12) @ right
        rhs = matrix @ random.standard_normal(size)
        solution = divided_inverse(COMM, matrix.copy())(rhs)
        assert np.abs(matrix @ solution - rhs).max() < 1e-9


def check_everything():
    for problem in PROBLEMS:
        check_condensation(problem)
    check_sum(advection)
    check_preconditioner()
    check_singular_interface()
    check_divided_inverse()
    check_gmres()
    return {type(Condensation(distributed(it()))._interface).__name__ for it in PROBLEMS}


@pytest.mark.parametrize(
    ("ranks", "interfaces"), [(3, {"DenseInterface"}), (4, {"DenseInterface", "SparseInterface"})]
)
def test_several_ranks_solve_alike_though_one_owns_nothing(on_ranks, ranks, interfaces):
    assert on_ranks(ranks, check_everything) == interfaces
