"""Moving the rows of NumPy arrays between ranks. Every function here is collective."""

from mpi4py import MPI

import numpy as np


class Route:
    """Carries each row of an array to a given rank, and answers back again."""

    def __init__(self, comm: MPI.Comm, ranks: np.ndarray) -> None:
        self._comm = comm
        self._order = np.argsort(ranks, kind="stable")
        self._sent = np.bincount(ranks, minlength=comm.size)
        self._received = np.array(comm.alltoall(self._sent.tolist()))

    def send(self, rows: np.ndarray) -> np.ndarray:
        """The rows that reach this rank, in the order of their senders."""
        return self._swap(rows[self._order], self._sent)

    def reply(self, answers: np.ndarray) -> np.ndarray:
        """Given an answer to each row received, return the answer to each row sent."""
        arrived = self._swap(answers, self._received)
        result = np.empty_like(arrived)
        result[self._order] = arrived
        return result

    def _swap(self, rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return rows
        return np.concatenate(self._comm.alltoall(np.split(rows, np.cumsum(counts)[:-1])))


class Blocks:
    """The rows of a table of given length, dealt to the ranks in consecutive blocks."""

    def __init__(self, comm: MPI.Comm, length: int) -> None:
        self._comm, self.length = comm, length
        self._starts = length * np.arange(comm.size + 1) // comm.size
        self.rows = np.arange(self._starts[comm.rank], self._starts[comm.rank + 1])

    def holder(self, rows: np.ndarray) -> np.ndarray:
        """The rank that holds each row."""
        return np.searchsorted(self._starts, rows, side="right") - 1

    def store(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Write values to any rows, and return this rank's block. Other rows are zero."""
        route = Route(self._comm, self.holder(rows))
        block = np.zeros((len(self.rows), *values.shape[1:]), values.dtype)
        block[route.send(rows) - self._starts[self._comm.rank]] = route.send(values)
        return block

    def fetch(self, block: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Read any rows, given this rank's block."""
        route = Route(self._comm, self.holder(rows))
        return route.reply(block[route.send(rows) - self._starts[self._comm.rank]])


def ranking(comm: MPI.Comm, rows: np.ndarray) -> np.ndarray:
    """Each row's place among the distinct rows of all ranks, sorted by first entry and so on."""
    first = np.sort(rows[:, 0])
    samples = np.sort(np.concatenate(comm.allgather(first[:: len(first) // 64 + 1])))
    limits = samples[len(samples) * np.arange(1, comm.size) // comm.size]
    route = Route(comm, np.searchsorted(limits, rows[:, 0]))
    distinct, place = np.unique(route.send(rows), axis=0, return_inverse=True)
    return route.reply(place.ravel() + sum(comm.allgather(len(distinct))[: comm.rank]))


def matching(
    comm: MPI.Comm, wanted: np.ndarray, keys: np.ndarray, *columns: np.ndarray
) -> list[np.ndarray]:
    """Of all ranks' rows, those whose integer keys this rank wants: the keys, and each column."""
    wanted = np.unique(wanted)
    store, ask = Route(comm, keys % comm.size), Route(comm, wanted % comm.size)
    held, questions = store.send(keys), ask.send(wanted)
    askers, order = ask.send(np.full(len(wanted), comm.rank)), np.argsort(held, kind="stable")
    starts, ends = (np.searchsorted(held[order], questions, side) for side in ("left", "right"))
    counts = ends - starts
    rows = order[np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())]
    back = Route(comm, np.repeat(askers, counts))
    return [back.send(it[rows]) for it in (held, *map(store.send, columns))]
