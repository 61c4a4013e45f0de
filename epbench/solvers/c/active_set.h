/* The projection of c onto {w : rows·w ≤ upper}, by dual active-set steps from the last active set.
 *
 * It is a shortcut, not a full solver: it returns an answer only after checking the KKT conditions, and gives up on
 * anything degenerate, for DAQP to take over. Rows have length 1. The first `equalities` hold with equality, and those
 * after the first `fixed` are cuts, which change between calls. With `weights`, which are at most 1, the
 * distance is Σ (w − c)²/weight. */

#define TOLERANCE 1e-13 /* of a row, relative to the size of the points */
#define DEPENDENT 1e-10 /* squared distance from a row to the span of the active ones */
#define HUGE_COST 1e3 /* HUGE of huge_costs.py */
#define LOST_DIGITS 1e9 /* the ratio of a cost to the answer at which that file warns */
#define LARGEST_MULTIPLIER 1e4 /* beyond which their sum loses too many digits */

typedef struct {
    ptrdiff_t n, equalities, fixed, count, size; /* `count` rows in use, of which `size` are active */
    double *rows, *upper;
    ptrdiff_t *active;
    char *is_active;
    double *factor;                 /* lower triangle, n × n: its square is the Gram matrix of the active rows */
    double *multipliers, *target;   /* in the order of `active` */
    double *pull;                   /* rows·c − upper, for the active rows */
    double *work, *weights, *spare; /* `weights` may be NULL; `spare` is n × n where it is not */
    double *anchor, *slack;         /* a point, and the fixed rows' slacks there */
    int anchored;
} ActiveSet;

#define ROW(s, i) ((s)->rows + (i) * (s)->n)
#define FACTOR(s, i) ((s)->factor + (i) * (s)->n)

static void forward(const ActiveSet *s, double *x) {
    for (ptrdiff_t i = 0; i < s->size; i++) x[i] = (x[i] - dot(FACTOR(s, i), x, i)) / FACTOR(s, i)[i];
}

static void backward(const ActiveSet *s, double *x) {
    for (ptrdiff_t i = s->size - 1; i >= 0; i--) {
        x[i] /= FACTOR(s, i)[i];
        add_scaled(x, x, -x[i], FACTOR(s, i), i);
    }
}

/* Returns 0 if the row depends on the active ones, and then leaves its forward-solved products in `work`. */
static int activate(ActiveSet *s, ptrdiff_t row, const double *c, double multiplier) {
    ptrdiff_t k = s->size;
    const double *normal = s->weights ? s->spare : ROW(s, row);
    if (s->weights) multiply(s->spare, s->weights, ROW(s, row), s->n);
    for (ptrdiff_t i = 0; i < k; i++) s->work[i] = dot(ROW(s, s->active[i]), normal, s->n);
    forward(s, s->work);
    double whole = s->weights ? dot(ROW(s, row), normal, s->n) : 1, rest = whole - dot(s->work, s->work, k);
    if (k == s->n || !(rest > DEPENDENT * whole)) return 0;
    memcpy(FACTOR(s, k), s->work, k * sizeof(double));
    FACTOR(s, k)[k] = sqrt(rest);
    s->active[k] = row, s->is_active[row] = 1, s->multipliers[k] = multiplier;
    s->pull[k] = dot(ROW(s, row), c, s->n) - s->upper[row];
    s->size++;
    return 1;
}

/* Rotations restore the triangle after a row is taken out. */
static void release(ActiveSet *s, ptrdiff_t position) {
    s->is_active[s->active[position]] = 0;
    s->size--;
    for (ptrdiff_t i = position; i < s->size; i++) {
        s->active[i] = s->active[i + 1], s->multipliers[i] = s->multipliers[i + 1], s->pull[i] = s->pull[i + 1];
        memcpy(FACTOR(s, i), FACTOR(s, i + 1), (i + 2) * sizeof(double));
    }
    for (ptrdiff_t j = position; j < s->size; j++) {
        double a = FACTOR(s, j)[j], b = FACTOR(s, j)[j + 1], length = sqrt(a * a + b * b);
        a /= length, b /= length;
        for (ptrdiff_t i = j; i < s->size; i++) {
            double *pair = FACTOR(s, i) + j, first = pair[0];
            pair[0] = a * first + b * pair[1], pair[1] = a * pair[1] - b * first;
        }
    }
}

static int reset(ActiveSet *s) {
    while (s->size) s->is_active[s->active[--s->size]] = 0;
    return 0;
}

/* SciPy's BLAS and LAPACK. To them a lower triangle by rows is an upper one by columns. */
static void (*dsyrk)(char *, char *, int *, int *, double *, double *, int *, double *, double *, int *);
static void (*dpotrf)(char *, int *, double *, int *, int *);

/* Call it after the weights change, with their square roots. It keeps the active set, unless that is now dependent. */
static void refactor(ActiveSet *s, const double *roots) {
    int k = (int)s->size, n = (int)s->n, fault = 0;
    double one = 1, zero = 0;
    if (!k) return;
    for (ptrdiff_t i = 0; i < k; i++) multiply(s->spare + i * n, roots, ROW(s, s->active[i]), n);
    dsyrk("U", "T", &k, &n, &one, s->spare, &n, &zero, s->factor, &n);
    dpotrf("U", &k, s->factor, &n, &fault);
    if (fault) reset(s);
}

/* Move the multipliers to those of the active rows held as equalities, releasing each row whose own reaches 0. */
static void settle(ActiveSet *s) {
    for (;;) {
        memcpy(s->target, s->pull, s->size * sizeof(double));
        forward(s, s->target), backward(s, s->target);
        ptrdiff_t blocking = -1;
        double share = 1;
        for (ptrdiff_t i = s->equalities; i < s->size; i++) {
            double now = s->multipliers[i], reach = now / (now - s->target[i]);
            if (s->target[i] < 0 && reach < share) share = reach, blocking = i;
        }
        for (ptrdiff_t i = 0; i < s->size; i++) {
            double moved = blocking < 0 ? s->target[i] : s->multipliers[i] + share * (s->target[i] - s->multipliers[i]);
            s->multipliers[i] = i >= s->equalities && moved < 0 ? 0 : moved;
        }
        if (blocking < 0) return;
        release(s, blocking);
    }
}

/* A violated row that depends on the active ones takes the place of the first whose multiplier it drives to 0. */
static int enter(ActiveSet *s, ptrdiff_t row, const double *c) {
    for (double multiplier = 0; !activate(s, row, c, multiplier);) {
        backward(s, s->work);
        ptrdiff_t blocking = -1;
        double step = INFINITY;
        for (ptrdiff_t i = s->equalities; i < s->size; i++)
            if (s->work[i] > 1e-9 && s->multipliers[i] < step * s->work[i]) step = s->multipliers[i] / s->work[i], blocking = i;
        if (blocking < 0) return 0;
        for (ptrdiff_t i = 0; i < s->size; i++) s->multipliers[i] -= step * s->work[i];
        for (ptrdiff_t i = s->equalities; i < s->size; i++) s->multipliers[i] = fmax(s->multipliers[i], 0);
        multiplier += step;
        release(s, blocking);
    }
    return 1;
}

/* A row whose slack at the anchor exceeds the distance from there cannot be violated, and is not looked at. */
static ptrdiff_t most_violated(ActiveSet *s, const double *w, double tolerance) {
    ptrdiff_t found = -1, near = 0, n = s->n;
    add_scaled(s->work, w, -1, s->anchor, n);
    double distance = 1.000001 * sqrt(dot(s->work, s->work, n)) + tolerance, worst = tolerance;
    for (ptrdiff_t i = 0; i < s->fixed; i++) near += !(s->slack[i] > distance) && !s->is_active[i];
    int renew = !s->anchored || 4 * near > s->fixed;
    if (renew) memcpy(s->anchor, w, n * sizeof(double)), s->anchored = 1;
    for (ptrdiff_t i = 0; i < s->count; i++) {
        if (!renew && (s->is_active[i] || (i < s->fixed && s->slack[i] > distance))) continue;
        double excess = dot(ROW(s, i), w, n) - s->upper[i];
        if (renew && i < s->fixed) s->slack[i] = -excess;
        if (excess > worst && !s->is_active[i]) worst = excess, found = i;
    }
    return found;
}

/* w = c − Σ multiplier·row, refined until the active rows hold. Returns the tolerance, or 0 if they will not. */
static double place(ActiveSet *s, const double *c, double *w) {
    ptrdiff_t n = s->n;
    memcpy(w, c, n * sizeof(double));
    memcpy(s->work, s->multipliers, s->size * sizeof(double));
    for (int pass = 0; pass < 3; pass++) {
        double *sum = s->weights ? memset(s->spare, 0, n * sizeof(double)) : w;
        for (ptrdiff_t i = 0; i < s->size; i++) add_scaled(sum, sum, -s->work[i], ROW(s, s->active[i]), n);
        if (s->weights) multiply(sum, sum, s->weights, n), add_scaled(w, w, 1, sum, n);
        double size = sqrt(fmax(dot(c, c, n), dot(w, w, n))) + 1e-150, worst = 0;
        for (ptrdiff_t i = 0; i < s->size; i++) {
            if (!(fabs(s->multipliers[i]) <= LARGEST_MULTIPLIER * size)) return 0;
            if (i >= s->equalities && s->multipliers[i] < -TOLERANCE * size) return 0;
            s->work[i] = dot(ROW(s, s->active[i]), w, n) - s->upper[s->active[i]];
            worst = fmax(worst, fabs(s->work[i]));
        }
        if (worst <= TOLERANCE / 50 * size) return TOLERANCE * size;
        forward(s, s->work), backward(s, s->work);
        for (ptrdiff_t i = 0; i < s->size; i++) s->multipliers[i] += s->work[i];
    }
    return 0;
}

/* Call it before the cuts change. */
static void release_cuts(ActiveSet *s) {
    for (ptrdiff_t i = s->size - 1; i >= 0; i--)
        if (s->active[i] >= s->fixed) release(s, i);
}

/* Returns 1 with the answer in w, or 0 if it gives up. */
static int project(ActiveSet *s, const double *c, double *w) {
    if (!isfinite(dot(c, c, s->n))) return 0;
    for (ptrdiff_t i = 0; i < s->size; i++) {
        s->pull[i] = dot(ROW(s, s->active[i]), c, s->n) - s->upper[s->active[i]];
        if (i >= s->equalities) s->multipliers[i] = fmax(s->multipliers[i], 0);
    }
    while (s->size < s->equalities)
        if (!activate(s, s->size, c, 0)) return reset(s);
    /* A method's few cuts nearly always bind. */
    for (ptrdiff_t i = s->fixed; i < s->count && s->count <= s->fixed + 2; i++) activate(s, i, c, 0);
    for (ptrdiff_t steps = 0; steps < 50 + 10 * s->n; steps++) {
        settle(s);
        double tolerance = place(s, c, w);
        if (!tolerance) break;
        ptrdiff_t row = most_violated(s, w, tolerance);
        if (row < 0) return 1;
        if (!enter(s, row, c)) break;
    }
    return reset(s);
}
