/* The term (u x omega, v) on macro triangles, for macro_advection.py. */

enum { N = 12 }; /* The functions of the velocity, and of the vorticity, in a macro cell. */

/* Four numbers that are worked on together. Compilers do not vectorise loops as short as these. */
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));

/* A field's map from the unknowns. Each cell has `width` columns, and N numbers for each. */
typedef struct {
  int64_t width;
  const int32_t *columns;
  const double *blocks, *known;
} Map;

/* A field's coefficients in `count` cells from the `first`: the known part, and the unknowns'. */
static inline void gather(Map map, const double *unknowns, int64_t first, int count, Four *field) {
  for (int l = 0; l < count; l++) {
    const int64_t c = first + l;
    Four sum[N / 4];
    for (int r = 0; r < N / 4; r++) sum[r] = ((const Four *)(map.known + c * N))[r];
    for (int64_t w = c * map.width; w < (c + 1) * map.width; w++)
      for (int r = 0; r < N / 4; r++)
        sum[r] += unknowns[map.columns[w]] * ((const Four *)(map.blocks + w * N))[r];
    for (int i = 0; i < N; i++) field[i][l] = sum[i / 4][i % 4];
  }
}

/* Ask memory for one of the N parts of the blocks of four cells from the `first`. */
static inline void fetch(Map map, int64_t first, int part) {
  const double *blocks = map.blocks + (first * N + 4 * part) * map.width;
  for (int64_t i = 0; i < 4 * map.width; i += 8) __builtin_prefetch(blocks + i);
}

/* Add the term to `moments`, tested with the velocities that the unknowns give. */
void advect(int64_t cells, const double *tensor, const double *signs, int64_t u_width,
            const int32_t *u_columns, const double *u_blocks, const double *u_known,
            int64_t omega_width, const int32_t *omega_columns, const double *omega_blocks,
            const double *omega_known, const double *unknowns, double *restrict moments) {
  const Map to_u = {u_width, u_columns, u_blocks, u_known};
  const Map to_omega = {omega_width, omega_columns, omega_blocks, omega_known};
  Four u[N] = {0}, omega[N] = {0}, force[N];
  for (int64_t first = 0; first < cells; first += 4) {
    const int count = cells - first < 4 ? cells - first : 4;
    gather(to_u, unknowns, first, count, u);
    gather(to_omega, unknowns, first, count, omega);

    /* The tensor changes its sign when u and v change places, so half of it is enough. */
    for (int j = 0; j < N; j++) {
      fetch(to_u, first + 4, j), fetch(to_omega, first + 4, j);
      Four total = {0};
      for (int i = 0; i < j; i++) {
        Four turn = {0};
        for (int k = 0; k < N; k++) turn += tensor[(k * N + j) * N + i] * omega[k];
        force[i] += u[j] * turn, total -= u[i] * turn;
      }
      force[j] = total;
    }

    for (int l = 0; l < count; l++) {
      const int64_t c = first + l;
      Four own[N / 4];
      for (int i = 0; i < N; i += 4)
        own[i / 4] = (Four){force[i][l], force[i + 1][l], force[i + 2][l], force[i + 3][l]};
      for (int64_t w = c * u_width; w < (c + 1) * u_width; w++) {
        Four sum = {0};
        for (int r = 0; r < N / 4; r++) sum += ((const Four *)(u_blocks + w * N))[r] * own[r];
        moments[u_columns[w]] += signs[c] * (sum[0] + sum[1] + sum[2] + sum[3]);
      }
    }
  }
}
