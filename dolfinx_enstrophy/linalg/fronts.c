/* The multifrontal method, for fronts.py, which describes the factors.

   Fronts are computed in the type `real`, and factors are kept in the type `stored`. Unknowns are
   named by their places in the order of elimination. Dense matrices are laid out by rows.

   If the factors are PACKED, four rows of floats take the room of three. Each entry loses its last
   byte, and those of the fourth row are kept in the places that this frees in the others. */

#include <string.h>

enum { GENERAL, INDEFINITE, DEFINITE };
enum { GEMM, SYRK, GETRF, GETRI, POTRF, TRTRI };

/* A front [[A, B], [C, D]], where A has the pivots' rows and columns. */
typedef struct {
  int64_t start, pivots;   /* The first pivot's place, and their number. */
  int64_t border, width;   /* Where its other unknowns begin in `borders`, and their number. */
  int64_t child, sibling;  /* Its last child, and its parent's child before it, or -1. */
  int64_t complement;      /* Where its Schur complement waits on the stack. */
  int64_t dense;           /* Where the front itself is put together on the stack. */
  int64_t upper, lower;    /* Where its factors begin. */
} Front;

/* A multiple of a matrix by compressed rows, whose columns are sorted. */
typedef struct {
  const int32_t *pointers, *columns;
  const double *values, *factor;
} Term;

typedef union {
  float value;
  uint32_t bits;
} Single;

/* c = alpha op(a) op(b) + beta c, for c of m rows and n columns. BLAS sees the transposes. */
static void product(const uintptr_t *routines, char op_a, char op_b, int m, int n, int k,
                    real alpha, real *a, int lda, real *b, int ldb, real beta, real *c, int ldc) {
  typedef void gemm(char *, char *, int *, int *, int *, real *, real *, int *, real *, int *,
                    real *, real *, int *);
  ((gemm *)routines[GEMM])(&op_b, &op_a, &n, &m, &k, &alpha, b, &ldb, a, &lda, &beta, c, &ldc);
}

/* Take e^T e from the upper triangle of c, for e of k rows and n columns. */
static void subtract_square(const uintptr_t *routines, int n, int k, real *e, real *c, int ldc) {
  typedef void syrk(char *, char *, int *, int *, real *, real *, int *, real *, real *, int *);
  real minus = -1, one = 1;
  ((syrk *)routines[SYRK])("L", "N", &n, &k, &minus, e, &n, &one, c, &ldc);
}

/* Replace a by its inverse, or if definite by the R with a^-1 = R^T R. Nonzero if singular. */
static int invert(const uintptr_t *routines, int kind, int p, double *a, int32_t *swaps) {
  typedef void getrf(int *, int *, double *, int *, int32_t *, int *);
  typedef void getri(int *, double *, int *, int32_t *, double *, int *, int *);
  typedef void potrf(char *, int *, double *, int *, int *);
  typedef void trtri(char *, char *, int *, double *, int *, int *);
  int info, room = 64 * p;
  if (kind != DEFINITE) {
    ((getrf *)routines[GETRF])(&p, &p, a, &p, swaps, &info);
    if (!info) ((getri *)routines[GETRI])(&p, a, &p, swaps, a + (size_t)p * p, &room, &info);
    return info;
  }
  for (size_t i = 0; i < (size_t)p; i++)
    for (size_t j = 0; j < i; j++) a[i * p + j] = a[j * p + i], a[j * p + i] = 0;
  ((potrf *)routines[POTRF])("U", &p, a, &p, &info);
  if (!info) ((trtri *)routines[TRTRI])("U", "N", &p, a, &p, &info);
  return info;
}

/* Where a column lies among a row's sorted ones, or -1. */
static int64_t search(const int32_t *columns, int64_t low, int64_t end, int32_t column) {
  for (int64_t high = end; low < high;) {
    int64_t middle = (low + high) / 2;
    if (columns[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low < end && columns[low] == column ? low : -1;
}

static void keep(stored *restrict to, int64_t ldt, const real *from, int64_t ldf, int64_t rows,
                 int64_t columns) {
  for (; PACKED && rows >= 4; rows -= 4, to += 3 * ldt, from += 4 * ldf)
    for (int i = 0; i < 3; i++)
      for (int64_t j = 0; j < columns; j++) {
        const uint32_t own = (Single){from[i * ldf + j]}.bits + 128;
        const uint32_t fourth = (Single){from[3 * ldf + j]}.bits + 128;
        to[i * ldt + j] = (Single){.bits = (own & ~255u) | (fourth >> (24 - 8 * i) & 255)}.value;
      }
  for (int64_t i = 0; i < rows; i++)
    for (int64_t j = 0; j < columns; j++) to[i * ldt + j] = from[i * ldf + j];
}

/* Eliminate the fronts from `begin` to before `stop` in S M S, for a sum M of `count` terms and a
   diagonal S. Nonzero if that fails.

   `places` and `unknowns` are the order of elimination and its inverse. The arguments after
   `factors` are room to work in, and the last Schur complement is left at the foot of `stack`. */
int eliminate(int64_t begin, int64_t stop, const int64_t *plan, const int32_t *borders,
              const int32_t *places, const int32_t *unknowns, int count, const uintptr_t *sum,
              const double *scales, int kind, const uintptr_t *routines, stored *factors,
              int32_t *position, int32_t *indices, real *stack) {
  const Front *fronts = (const Front *)plan;
  const Term *terms = (const Term *)sum;
  for (const Front *f = fronts + begin; f < fronts + stop; f++) {
    const int64_t p = f->pivots, b = f->width, n = p + b;
    const int32_t *border = borders + f->border;
    real *dense = stack + f->dense;
    for (int64_t i = 0; i < n; i++) position[i < p ? f->start + i : border[i - p]] = i;
    memset(dense, 0, n * n * sizeof(real));

    /* An entry belongs to the front of whichever of its row and its column is eliminated first. */
    for (int64_t i = 0; i < (kind == DEFINITE || !p ? p : n); i++)
      for (const Term *term = terms; term < terms + count; term++) {
        const int32_t row = unknowns[i < p ? f->start + i : border[i - p]];
        const int32_t *columns = term->columns;
        const int64_t first = term->pointers[row], end = term->pointers[row + 1];
        const double *values = term->values, scale = *term->factor * scales[row];
        if (i >= p && end - first > 16 * p) { /* A dense row borders on every front. */
          for (int64_t j = 0; j < p; j++) {
            const int64_t k = search(columns, first, end, unknowns[f->start + j]);
            if (k >= 0) dense[i * n + j] += scale * values[k] * scales[columns[k]];
          }
          continue;
        }
        for (int64_t k = first; k < end; k++) {
          const int64_t place = places[columns[k]], own = place - f->start;
          if (own < 0 || (own >= p && i >= p)) continue;
          const int64_t j = position[place];
          if (own >= p && (j < p || j >= n || border[j - p] != place)) return 1; /* Unplanned. */
          dense[i * n + j] += scale * values[k] * scales[columns[k]];
        }
      }

    /* Borders are sorted, so a child's upper triangle falls within the front's. */
    for (int64_t c = f->child; c >= 0; c = fronts[c].sibling) {
      const int64_t m = fronts[c].width;
      int32_t *run = indices + m; /* Where the run of consecutive indices from each one ends. */
      for (int64_t i = m - 1; i >= 0; i--) {
        indices[i] = position[borders[fronts[c].border + i]];
        run[i] = i + 1 < m && indices[i + 1] == indices[i] + 1 ? run[i + 1] : i + 1;
      }
      for (int64_t i = 0; i < m; i++)
        for (int64_t j = kind == DEFINITE ? i : 0; j < m; j = run[j]) {
          real *restrict to = dense + indices[i] * n + indices[j];
          const real *from = stack + fronts[c].complement + i * m + j;
          for (int64_t k = 0, length = run[j] - j; k < length; k++) to[k] += from[k];
        }
    }

    /* The children's complements are used up, so their place is free to work in. */
    real *B = dense + p, *C = dense + p * n, *D = C + p, *panel = stack + f->complement;
    double *block = (double *)panel;
    if (p) {
      for (int64_t i = 0; i < p; i++)
        for (int64_t j = 0; j < p; j++) block[i * p + j] = dense[i * n + j];
      if (invert(routines, kind, p, block, indices)) return 1;
      for (int64_t i = 0; i < p; i++)
        for (int64_t j = 0; j < p; j++) dense[i * n + j] = block[i * p + j];
      keep(factors + f->upper, n, dense, n, p, p);
    }
    if (p && b) {
      product(routines, 'N', 'N', p, b, p, -1, dense, n, B, n, 0, panel, b);
      keep(factors + f->upper + p, n, panel, b, p, b);
      if (kind == DEFINITE) subtract_square(routines, b, p, panel, D, n);
      else product(routines, 'N', 'N', b, b, p, 1, C, n, panel, b, 1, D, n);
      if (kind == GENERAL) {
        product(routines, 'T', 'T', p, b, p, -1, dense, n, C, n, 0, panel, b);
        keep(factors + f->lower, b, panel, b, p, b);
      }
    }
    for (int64_t i = 0; i < b; i++)
      memcpy(stack + f->complement + i * b, D + i * n, b * sizeof(real));
  }
  return 0;
}

/* A run of entries of one row, and its bits. Loops over a row go on to a whole number of runs,
   against zeros or into spare room. */
typedef stored Run __attribute__((vector_size(32), aligned(4), may_alias));
typedef uint32_t Bits __attribute__((vector_size(32)));
enum { RUN = sizeof(Run) / sizeof(stored) };
#define PADDED(length) (((length) + RUN - 1) & ~(int64_t)(RUN - 1))

/* The room that the first rows of a matrix take, in rows. */
#define ROOM(rows) ((rows) - PACKED * ((rows) / 4))

/* The runs at column j of four rows. */
static inline void read_runs(const stored *m, int64_t stride, int64_t j, Run runs[4]) {
  /* A processor does not foresee reads of several short rows at once, so ask for them ahead. */
  for (int i = 0; i < 4; i += 2) __builtin_prefetch(m + ROOM(4) * (stride + j) + i * RUN + 256);
  for (int i = 0; i < ROOM(4); i++) runs[i] = *(const Run *)(m + i * stride + j);
  if (PACKED) {
    runs[3] = (Run)((Bits)runs[0] << 24 | ((Bits)runs[1] & 255) << 16 | ((Bits)runs[2] & 255) << 8);
    for (int i = 0; i < 3; i++) runs[i] = (Run)((Bits)runs[i] & ~255u);
  }
}

/* y += M x, for one row or four of a length. */
static inline void add_product(const stored *m, int64_t stride, int rows, int64_t length,
                               const stored *restrict x, stored *restrict y) {
  Run sums[4] = {0}, runs[4];
  if (rows == 1)
    for (int64_t j = 0; j < length; j += RUN)
      sums[0] += *(const Run *)(m + j) * *(const Run *)(x + j);
  else
    for (int64_t j = 0; j < length; j += RUN) {
      const Run factors = *(const Run *)(x + j);
      read_runs(m, stride, j, runs);
      /* Past the end of the rows, the bytes of a packed one may spell NaN. */
      if (PACKED) runs[3] = (Run)((Bits)runs[3] & (Bits)(factors != 0));
      for (int i = 0; i < 4; i++) sums[i] += runs[i] * factors;
    }
  for (int i = 0; i < 4; i++) {
    stored sum = 0;
    for (int k = 0; k < RUN; k++) sum += sums[i][k];
    if (i < rows) y[i] += sum;
  }
}

/* y += M^T x, for one row or four of a length. */
static inline void add_transposed(const stored *m, int64_t stride, int rows, int64_t length,
                                  const stored *restrict x, stored *restrict y) {
  Run runs[4];
  if (rows == 1)
    for (int64_t j = 0; j < length; j += RUN) *(Run *)(y + j) += x[0] * *(const Run *)(m + j);
  else
    for (int64_t j = 0; j < length; j += RUN) {
      read_runs(m, stride, j, runs);
      *(Run *)(y + j) += x[0] * runs[0] + x[1] * runs[1] + x[2] * runs[2] + x[3] * runs[3];
    }
}

/* Pass each front's part of the right-hand side `work` on to its border. R is lower triangular. */
void forward(int64_t count, const int64_t *plan, const int32_t *borders, int kind,
             const stored *factors, stored *work, stored *room) {
  for (const Front *f = (const Front *)plan; count--; f++) {
    const int64_t p = f->pivots, b = f->width, n = kind == GENERAL ? b : p + b;
    stored *x = work + f->start, *given = room + PADDED(b);
    memset(room, 0, (PADDED(b) + (kind == DEFINITE ? PADDED(p) : 0)) * sizeof(stored));
    if (kind == DEFINITE)
      for (int64_t i = 0; i < p; i++) given[i] = x[i], x[i] = 0;
    for (int64_t i = 0, rows; i < p; i += rows) {
      const stored *lower = factors + f->lower + ROOM(i) * n;
      rows = p - i < 4 ? 1 : 4;
      if (kind == DEFINITE) add_product(lower - p, n, rows, i + rows, given, x + i);
      add_transposed(lower, n, rows, b, x + i, room);
    }
    for (int64_t j = 0; j < b; j++) work[borders[f->border + j]] += room[j];
  }
}

/* Solve for each front's pivots, given its border. */
void backward(int64_t count, const int64_t *plan, const int32_t *borders, int kind,
              const stored *factors, stored *work, stored *room) {
  for (const Front *f = (const Front *)plan + count - 1; count--; f--) {
    const int64_t p = f->pivots, b = f->width, n = p + b;
    stored *x = work + f->start, *border = room + (kind == DEFINITE ? PADDED(p) : p);
    if (kind == DEFINITE) memset(room, 0, PADDED(p) * sizeof(stored));
    else
      for (int64_t i = 0; i < p; i++) room[i] = x[i], x[i] = 0;
    for (int64_t j = 0; j < b; j++) border[j] = work[borders[f->border + j]];
    memset(border + b, 0, RUN * sizeof(stored));
    for (int64_t i = 0, rows; i < p; i += rows) {
      const stored *upper = factors + f->upper + ROOM(i) * n;
      rows = p - i < 4 ? 1 : 4;
      if (kind == DEFINITE) {
        add_product(upper + p, n, rows, b, border, x + i);
        add_transposed(upper, n, rows, i + rows, x + i, room);
      } else add_product(upper, n, rows, n, room, x + i);
    }
    if (kind == DEFINITE) memcpy(x, room, p * sizeof(stored));
  }
}
