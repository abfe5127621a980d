/* The advective forces on inner facets, for facet_fluxes.py. traces.py describes the arrays.

   DIM is the dimension. NODES and POINTS count a facet's nodes and its quadrature points. */

enum { SHEET, UPWIND };
enum { LANES = 4 };

/* A number for each of some facets, which are worked on together. */
typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));

typedef struct {
  Lanes normal[DIM], piola[2][DIM][DIM];
  Lanes at_nodes[2][NODES][DIM]; /* On each side, in the reference cell. */
} Facets;

/* The moments of {u} x ([u] x n) ds for a SHEET, and otherwise of -|u.n| [u] ds / 2. */
static inline void integrate(int kind, const double *table, const double *weights, const Facets *f,
                             Lanes moments[NODES][DIM]) {
  Lanes sides[2][NODES][DIM] = {0};
  for (int s = 0; s < 2; s++)
    for (int n = 0; n < NODES; n++)
      for (int i = 0; i < DIM; i++)
        for (int j = 0; j < DIM; j++) sides[s][n][i] += f->piola[s][i][j] * f->at_nodes[s][n][j];

  for (int q = 0; q < POINTS; q++, table += NODES) {
    Lanes jump[DIM], flux = {0}, along = {0};
    for (int i = 0; i < DIM; i++) {
      Lanes a = {0}, b = {0};
      for (int n = 0; n < NODES; n++)
        a += table[n] * sides[0][n][i], b += table[n] * sides[1][n][i];
      const Lanes mean = (a + b) / 2;
      jump[i] = a - b, flux += mean * f->normal[i], along += mean * jump[i];
    }
    if (kind == UPWIND)
      for (int l = 0; l < LANES; l++) flux[l] = -__builtin_fabs(flux[l]) / 2, along[l] = 0;
    for (int i = 0; i < DIM; i++) {
      const Lanes force = weights[q] * (flux * jump[i] - along * f->normal[i]);
      for (int n = 0; n < NODES; n++) moments[n][i] += table[n] * force;
    }
  }
}

/* Set the `loads` whose products with a test function's values give the force's work on
   shares[0] v+ + shares[1] v-. `table` has a facet's Lagrange basis, as (POINTS, NODES). */
void load(int kind, const double *shares, const double *table, const double *weights, int64_t count,
          const int32_t *cells, const int32_t *places, const double *normals, const double *piolas,
          const double *values, double *restrict loads) {
  for (int64_t first = 0; first < count; first += LANES) {
    Facets f;
    int64_t at[LANES][2][NODES];
    for (int l = 0; l < LANES; l++) {
      const int64_t facet = first + l < count ? first + l : first; /* Spare lanes repeat one. */
      for (int i = 0; i < DIM; i++) f.normal[i][l] = normals[facet * DIM + i];
      for (int s = 0; s < 2; s++) {
        const double *piola = piolas + (int64_t)cells[2 * facet + s] * DIM * DIM;
        for (int i = 0; i < DIM; i++)
          for (int j = 0; j < DIM; j++) f.piola[s][i][j][l] = piola[i * DIM + j];
        for (int n = 0; n < NODES; n++) {
          at[l][s][n] = (int64_t)places[(2 * facet + s) * NODES + n] * DIM;
          for (int j = 0; j < DIM; j++) f.at_nodes[s][n][j][l] = values[at[l][s][n] + j];
        }
      }
    }

    Lanes moments[NODES][DIM] = {0};
    integrate(kind, table, weights, &f, moments);
    for (int s = 0; s < 2; s++)
      for (int n = 0; n < NODES; n++)
        for (int j = 0; j < DIM; j++) {
          Lanes sum = {0};
          for (int i = 0; i < DIM; i++) sum += f.piola[s][i][j] * moments[n][i];
          sum *= shares[s];
          for (int l = 0; l < LANES; l++) loads[at[l][s][n] + j] = sum[l];
        }
  }
}
