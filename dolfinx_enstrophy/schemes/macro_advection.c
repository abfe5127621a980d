/* The term (u x omega, v) on macro triangles, for macro_advection.py. */

enum { N = 12 }; /* The functions of the velocity, and of the vorticity, in a macro cell. */

/* A field's coefficients in one cell: those that are known, and the unknowns' part. */
static inline void gather(int64_t width, const int32_t *columns, const double *block,
                          const double *known, const double *unknowns, double *restrict field) {
  for (int i = 0; i < N; i++) field[i] = known[i];
  for (int64_t w = 0; w < width; w++)
    for (int i = 0; i < N; i++) field[i] += unknowns[columns[w]] * block[w * N + i];
}

/* Add the term to `moments`, tested with the velocities that the unknowns give. */
void advect(int64_t cells, const double *tensor, const double *signs, int64_t u_width,
            const int32_t *u_columns, const double *u_blocks, const double *u_known,
            int64_t omega_width, const int32_t *omega_columns, const double *omega_blocks,
            const double *omega_known, const double *unknowns, double *restrict moments) {
  for (int64_t c = 0; c < cells; c++) {
    const int32_t *columns = u_columns + c * u_width;
    const double *block = u_blocks + c * u_width * N;
    double u[N], omega[N], turn[N * N], force[N] = {0};
    gather(u_width, columns, block, u_known + c * N, unknowns, u);
    gather(omega_width, omega_columns + c * omega_width, omega_blocks + c * omega_width * N,
           omega_known + c * N, unknowns, omega);
    for (int i = 0; i < N * N; i++) {
      turn[i] = 0;
      for (int k = 0; k < N; k++) turn[i] += omega[k] * tensor[k * N * N + i];
    }
    for (int j = 0; j < N; j++)
      for (int i = 0; i < N; i++) force[i] += u[j] * turn[j * N + i];
    for (int64_t w = 0; w < u_width; w++) {
      double sum = 0;
      for (int i = 0; i < N; i++) sum += block[w * N + i] * force[i];
      moments[columns[w]] += signs[c] * sum;
    }
  }
}
