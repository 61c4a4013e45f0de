/* The Python face of the kernels. ../kernels.py says what each does, and has it in NumPy. */

#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include "vectors.h"

#include "active_set.h"

#define BLOCK 1024 /* entries that stay in the fastest cache between passes */
#define WORST_CONDITION 1e6
#define KERNEL(name) static PyObject *name(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count)

/* The arrays that a call has borrowed. After a failure every further request gives NULL. */
typedef struct {
    PyObject *arrays[8];
    int count, failed;
} Loans;

static double *borrow(Loans *loans, PyObject *object, npy_intp size) {
    if (loans->failed) return NULL;
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISCARRAY_RO(array)) {
        array = (PyArrayObject *)PyArray_FROM_OTF(object, NPY_DOUBLE, NPY_ARRAY_IN_ARRAY);
        if (array) loans->arrays[loans->count++] = (PyObject *)array;
    }
    if (array && PyArray_SIZE(array) == size) return PyArray_DATA(array);
    if (array) PyErr_Format(PyExc_ValueError, "expected %zd numbers, not %zd", (Py_ssize_t)size, (Py_ssize_t)PyArray_SIZE(array));
    loans->failed = 1;
    return NULL;
}

static double number(Loans *loans, PyObject *object) {
    double value = loans->failed ? 0 : PyFloat_AsDouble(object);
    loans->failed |= value == -1 && PyErr_Occurred();
    return value;
}

/* Checks the number of arguments, and gives the size of the one at `sized`. */
static npy_intp begin(Loans *loans, PyObject *const *args, Py_ssize_t count, Py_ssize_t expected, int sized) {
    *loans = (Loans){.failed = count != expected || !PyArray_Check(args[sized])};
    if (loans->failed) PyErr_SetString(PyExc_TypeError, "wrong arguments for a kernel");
    return loans->failed ? 0 : PyArray_SIZE((PyArrayObject *)args[sized]);
}

static double *fresh(Loans *loans, PyObject **array, npy_intp n) {
    *array = loans->failed ? NULL : PyArray_SimpleNew(1, &n, NPY_DOUBLE);
    loans->failed |= !*array;
    return *array ? PyArray_DATA((PyArrayObject *)*array) : NULL;
}

static PyObject *end(Loans *loans, PyObject *result) {
    while (loans->count) Py_DECREF(loans->arrays[--loans->count]);
    if (loans->failed) Py_CLEAR(result);
    return result;
}

static PyObject *decline(Loans *loans, PyObject *result) {
    Py_XDECREF(result);
    return end(loans, Py_NewRef(Py_None));
}

typedef struct {
    const double *normal, *point;
    double offset;
} Cut;

static Cut read_cut(Loans *loans, PyObject *cut, npy_intp n) {
    if (!loans->failed && (!PyTuple_Check(cut) || PyTuple_GET_SIZE(cut) != 3)) {
        PyErr_SetString(PyExc_TypeError, "a cut must come from oracle.cut or oracle.halfspace");
        loans->failed = 1;
    }
    if (loans->failed) return (Cut){0};
    const double *normal = borrow(loans, PyTuple_GET_ITEM(cut, 0), n), *point = borrow(loans, PyTuple_GET_ITEM(cut, 1), n);
    return (Cut){normal, point, number(loans, PyTuple_GET_ITEM(cut, 2))};
}

static int is_vector(PyObject *object, npy_intp n) {
    PyArrayObject *array = (PyArrayObject *)object;
    return PyArray_CheckExact(object) && PyArray_NDIM(array) == 1 && PyArray_DIM(array, 0) == n &&
           PyArray_TYPE(array) == NPY_DOUBLE && PyArray_ISCARRAY_RO(array);
}

#define DATA(object) ((double *)PyArray_DATA((PyArrayObject *)(object)))

/* (Halfspace, n, shortest, x, y or None, point, offset) */
KERNEL(new_cut) {
    if (count != 7 || !PyType_Check(args[0]) || !PyType_IsSubtype((PyTypeObject *)args[0], &PyTuple_Type))
        return PyErr_Format(PyExc_TypeError, "wrong arguments for a kernel");
    Loans loans = {0};
    npy_intp n = (npy_intp)number(&loans, args[1]);
    double shortest = number(&loans, args[2]);
    int between = args[4] != Py_None;
    if (!is_vector(args[3], n) || (between && !is_vector(args[4], n)) || !is_vector(args[5], n) || !PyFloat_Check(args[6]))
        return decline(&loans, NULL);
    PyObject *normal, *point;
    double *a = fresh(&loans, &normal, n), *p = fresh(&loans, &point, n), offset = PyFloat_AS_DOUBLE(args[6]);
    if (loans.failed) return end(&loans, normal);
    between ? add_scaled(a, DATA(args[3]), -1, DATA(args[4]), n) : (void)memcpy(a, DATA(args[3]), n * sizeof(double));
    memcpy(p, DATA(args[5]), n * sizeof(double));
    double length = dot(a, a, n);
    PyObject *bound = length > shortest ? PyFloat_FromDouble(between ? (offset - length) / 2 : offset) : NULL;
    PyObject *cut = bound ? ((PyTypeObject *)args[0])->tp_alloc((PyTypeObject *)args[0], 3) : NULL;
    if (!cut) {
        Py_DECREF(point), Py_XDECREF(bound);
        loans.failed = !!PyErr_Occurred();
        return decline(&loans, normal);
    }
    PyTuple_SET_ITEM(cut, 0, normal), PyTuple_SET_ITEM(cut, 1, point), PyTuple_SET_ITEM(cut, 2, bound);
    return cut;
}

/* (F, x) */
KERNEL(call_operator) {
    if (count != 2 || !PyArray_Check(args[1])) return PyErr_Format(PyExc_TypeError, "wrong arguments for a kernel");
    npy_intp n = PyArray_SIZE((PyArrayObject *)args[1]);
    PyObject *copy = PyArray_NewCopy((PyArrayObject *)args[1], NPY_CORDER);
    PyObject *value = copy ? PyObject_CallOneArg(args[0], copy) : NULL;
    Py_XDECREF(copy);
    if (!value) return NULL;
    int is_plain = is_vector(value, n) && isfinite(dot(DATA(value), DATA(value), n));
    return Py_BuildValue("NO", value, is_plain ? Py_True : Py_False);
}

/* (M, q, x) */
KERNEL(affine) {
    Loans loans;
    npy_intp n = begin(&loans, args, count, 3, 1);
    if (loans.failed) return NULL;
    const double *M = borrow(&loans, args[0], n * n), *q = borrow(&loans, args[1], n), *x = borrow(&loans, args[2], n);
    PyObject *result;
    double *y = fresh(&loans, &result, n);
    for (npy_intp i = 0; i < n && !loans.failed; i++) y[i] = dot(M + i * n, x, n) + q[i];
    return end(&loans, result);
}

KERNEL(gaps) {
    Loans loans;
    npy_intp n = begin(&loans, args, count, 4, 3);
    if (loans.failed) return NULL;
    const double *x = borrow(&loans, args[0], n), *target = borrow(&loans, args[1], n);
    const double *direction = args[2] == Py_None ? NULL : borrow(&loans, args[2], n);
    double *copy = borrow(&loans, args[3], n), away[BLOCK], square = 0, along = 0;
    for (npy_intp i = 0; i < n && !loans.failed; i += BLOCK) {
        npy_intp length = Py_MIN(BLOCK, n - i);
        add_scaled(away, x + i, -1, target + i, length);
        memmove(copy + i, x + i, length * sizeof(double));
        square += dot(away, away, length);
        along += direction ? dot(away, direction + i, length) : 0;
    }
    return end(&loans, loans.failed ? NULL : Py_BuildValue("dd", square, along));
}

KERNEL(box_step) {
    Loans loans;
    npy_intp n = begin(&loans, args, count, 5, 2), bounds = begin(&loans, args, count, 5, 0);
    if (loans.failed) return NULL;
    npy_intp stride = bounds > 1;
    const double *lb = borrow(&loans, args[0], stride ? n : 1), *ub = borrow(&loans, args[1], stride ? n : 1);
    const double *direction = borrow(&loans, args[2], n), *center = borrow(&loans, args[3], n);
    double step = number(&loans, args[4]);
    PyObject *result;
    double *y = fresh(&loans, &result, n);
    for (npy_intp i = 0; i < n && !loans.failed; i += BLOCK) {
        add_scaled(y + i, center + i, -step, direction + i, Py_MIN(BLOCK, n - i));
        clip(y + i, lb + stride * i, ub + stride * i, stride, Py_MIN(BLOCK, n - i));
    }
    return end(&loans, result);
}

#include "closed_forms.h"
#include "newton.h"

KERNEL(two_halfspaces) {
    Loans loans;
    npy_intp n = begin(&loans, args, count, 3, 0);
    if (loans.failed) return NULL;
    const double *z = borrow(&loans, args[0], n);
    Cut first = read_cut(&loans, args[1], n), second = read_cut(&loans, args[2], n);
    PyObject *result;
    double *x = fresh(&loans, &result, n);
    if (loans.failed) return end(&loans, result);
    const double *a = first.normal, *b = second.normal;
    add_scaled(x, z, -1, first.point, n);
    double over_a = dot(a, x, n) - first.offset;
    add_scaled(x, z, -1, second.point, n);
    double over_b = dot(b, x, n) - second.offset, aa = dot(a, a, n), ab = dot(a, b, n), bb = dot(b, b, n);
    double determinant = aa * bb - ab * ab, on_a = over_a * bb - over_b * ab, on_b = over_b * aa - over_a * ab;
    int plain = determinant > 1e-3 * aa * bb && determinant > 1e-250 && isfinite(on_a + on_b);
    if (!plain || !(over_a > 0 || over_b > 0)) return decline(&loans, result);
    if (on_b <= 0 && over_a > 0) {
        add_scaled(x, z, -over_a / aa, a, n);
    } else {
        /* Relative to the second cut's point, so that a hybrid method's slack step returns x_n exactly. */
        int slack = on_a <= 0 && over_b > 0;
        add_scaled(x, x, slack ? -over_b / bb : -on_b / determinant, b, n);
        if (!slack) add_scaled(x, x, -on_a / determinant, a, n);
        add_scaled(x, x, 1, second.point, n);
    }
    return end(&loans, result);
}

/* min ½ yᵀ H y − ⟨v, y⟩ is a projection in w = Lᵀ y, where H = L Lᵀ. If H is I + step·U diag(curvature) Uᵀ for
 * many steps, it is a projection with weights in w = Uᵀ y. */
typedef struct {
    ActiveSet set;
    ptrdiff_t capacity;
    double *whiten, *lb, *ub, *c, *w; /* `whiten` is L⁻¹ or Uᵀ, or NULL for the identity */
    double *curvature, step;          /* NULL for a fixed H */
    double *memory;
    int busy;
} Program;

static void free_program(PyObject *capsule) {
    Program *program = PyCapsule_GetPointer(capsule, "program");
    free(program->memory), free(program->set.active), free(program->set.is_active), free(program);
}

static double *take(double **next, const double *source, npy_intp filled, npy_intp size) {
    if (source) memcpy(*next, source, filled * sizeof(double));
    return (*next += size) - size;
}

/* A routine that SciPy exports to compiled code. */
static void *routine(const char *module_name, const char *name) {
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
    PyObject *capsule = table ? PyMapping_GetItemString(table, name) : NULL;
    void *found = capsule ? PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)) : NULL;
    Py_XDECREF(module), Py_XDECREF(table), Py_XDECREF(capsule);
    return found;
}

/* (rows, upper, equalities, most cuts, lb, ub, L⁻¹ or Uᵀ or None, curvature or None) */
KERNEL(new_program) {
    Loans loans;
    npy_intp m = begin(&loans, args, count, 8, 1), n = loans.failed ? 0 : begin(&loans, args, count, 8, 4);
    if (loans.failed) return NULL;
    const double *rows = borrow(&loans, args[0], m * n), *upper = borrow(&loans, args[1], m);
    const double *lb = borrow(&loans, args[4], n), *ub = borrow(&loans, args[5], n);
    const double *whiten = args[6] == Py_None ? NULL : borrow(&loans, args[6], n * n);
    const double *curvature = args[7] == Py_None ? NULL : borrow(&loans, args[7], n);
    npy_intp equalities = (npy_intp)number(&loans, args[2]), all = m + (npy_intp)number(&loans, args[3]);
    if (!loans.failed && curvature && !dpotrf) {
        dsyrk = routine("scipy.linalg.cython_blas", "dsyrk");
        dpotrf = dsyrk ? routine("scipy.linalg.cython_lapack", "dpotrf") : NULL;
        loans.failed = !dpotrf;
    }
    if (loans.failed) return end(&loans, NULL);
    Program *p = calloc(1, sizeof(Program));
    double *next = calloc(all * (n + 2) + (curvature ? 3 : 2) * n * n + 11 * n, sizeof(double));
    ptrdiff_t *active = calloc(n, sizeof(ptrdiff_t));
    char *is_active = calloc(all + 1, 1);
    if (!p || !next || !active || !is_active) {
        free(p), free(next), free(active), free(is_active);
        return end(&loans, PyErr_NoMemory());
    }
    ActiveSet *s = &p->set;
    *s = (ActiveSet){.n = n, .equalities = equalities, .fixed = m, .active = active, .is_active = is_active};
    p->memory = next, p->capacity = all;
    s->rows = take(&next, rows, m * n, all * n), s->upper = take(&next, upper, m, all), s->slack = take(&next, NULL, 0, all);
    s->factor = take(&next, NULL, 0, n * n), p->whiten = whiten ? take(&next, whiten, n * n, n * n) : NULL;
    p->lb = take(&next, lb, n, n), p->ub = take(&next, ub, n, n);
    if (curvature) p->curvature = take(&next, curvature, n, n), s->weights = take(&next, NULL, 0, n), p->step = -1;
    if (curvature) s->spare = take(&next, NULL, 0, n * n);
    double **vectors[] = {&s->multipliers, &s->target, &s->pull, &s->work, &s->anchor, &p->c, &p->w};
    for (int i = 0; i < 7; i++) *vectors[i] = take(&next, NULL, 0, n);
    return end(&loans, PyCapsule_New(p, "program", free_program));
}

/* Returns 0 on a cut that needs a closer look. */
static int load_cuts(Loans *loans, Program *p, PyObject *cuts) {
    ActiveSet *s = &p->set;
    release_cuts(s);
    s->count = s->fixed;
    if (!PyList_Check(cuts) && !PyTuple_Check(cuts)) return cuts == Py_None;
    for (Py_ssize_t i = 0; i < PySequence_Fast_GET_SIZE(cuts); i++) {
        Loans own = {0};
        Cut cut = read_cut(&own, PySequence_Fast_GET_ITEM(cuts, i), s->n);
        double length = own.failed ? 0 : sqrt(dot(cut.normal, cut.normal, s->n));
        int usable = !own.failed && !p->whiten && s->count < p->capacity && (length || cut.offset >= 0);
        if (usable && length) {
            for (ptrdiff_t j = 0; j < s->n; j++) ROW(s, s->count)[j] = cut.normal[j] * (1 / length);
            s->upper[s->count] = (dot(cut.normal, cut.point, s->n) + cut.offset) / length;
            usable = isfinite(length) && isfinite(s->upper[s->count++]);
        }
        loans->failed |= own.failed;
        end(&own, NULL);
        if (!usable) return 0;
    }
    return 1;
}

/* The most by which v passes a bound, unless the entries of v within their bounds are of about that size too. */
static double huge_excess(const Program *p, const double *v) {
    double excess = 0, size = 0;
    for (ptrdiff_t i = 0; i < p->set.n; i++) {
        double above = v[i] < p->lb[i] ? p->lb[i] : v[i];
        double inside = above > p->ub[i] ? p->ub[i] : above;
        if (fabs(v[i] - inside) > excess) excess = fabs(v[i] - inside);
        if (fabs(inside) > size) size = fabs(inside);
    }
    return excess > HUGE_COST * size ? excess : 0;
}

static int solve(Program *p, double step, double *y) {
    ptrdiff_t n = p->set.n;
    double excess = huge_excess(p, y), length = sqrt(dot(y, y, n));
    for (ptrdiff_t i = 0; i < n; i++) p->c[i] = p->whiten ? dot(p->whiten + i * n, y, p->curvature ? n : i + 1) : y[i];
    if (p->curvature) {
        /* The curvatures rise. Dividing by the least keeps the multipliers of the size of the points. */
        double least = 1 + step * p->curvature[0];
        if (!(1 + step * p->curvature[n - 1] < WORST_CONDITION * least)) return 0;
        if (step != p->step) {
            for (ptrdiff_t i = 0; i < n; i++) p->set.weights[i] = least / (1 + step * p->curvature[i]);
            for (ptrdiff_t i = 0; i < n; i++) p->w[i] = sqrt(p->set.weights[i]);
            refactor(&p->set, p->w), p->step = step;
        }
        for (ptrdiff_t i = 0; i < n; i++) p->c[i] *= p->set.weights[i] * (1 / least);
    }
    if (!project(&p->set, p->c, p->whiten ? p->w : y)) return 0;
    if (p->whiten) {
        memset(y, 0, n * sizeof(double));
        /* Backwards, since the last rows are still in the cache. */
        for (ptrdiff_t i = n - 1; i >= 0; i--) add_scaled(y, y, p->w[i], p->whiten + i * n, p->curvature ? n : i + 1);
    }
    clip(y, p->lb, p->ub, 1, n);
    /* A huge cost leaves the other entries no digits. huge_costs.py lowers it for DAQP, or warns. */
    double size = sqrt(dot(y, y, n));
    return excess <= HUGE_COST * size && length <= LOST_DIGITS * size;
}

/* (program, center, direction or None, step, cuts or None) */
KERNEL(solve_program) {
    Loans loans;
    begin(&loans, args, count, 5, 1);
    Program *p = loans.failed ? NULL : PyCapsule_GetPointer(args[0], "program");
    if (!p) return NULL;
    npy_intp n = p->set.n;
    const double *center = borrow(&loans, args[1], n), *direction = args[2] == Py_None ? NULL : borrow(&loans, args[2], n);
    double step = number(&loans, args[3]);
    PyObject *result;
    double *y = fresh(&loans, &result, n);
    if (loans.failed || p->busy || !load_cuts(&loans, p, args[4])) return decline(&loans, result);
    direction ? add_scaled(y, center, -step, direction, n) : (void)memcpy(y, center, n * sizeof(double));
    p->busy = 1;
    PyThreadState *state = n >= 50 ? PyEval_SaveThread() : NULL;
    int solved = solve(p, step, y);
    if (state) PyEval_RestoreThread(state);
    p->busy = 0;
    return solved ? end(&loans, result) : decline(&loans, result);
}

#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}
static PyMethodDef functions[] = {
    ENTRY(new_cut), ENTRY(affine), ENTRY(call_operator), ENTRY(gaps), ENTRY(box_step), ENTRY(two_halfspaces),
    ENTRY(box_argmin), ENTRY(halfspace_argmin), ENTRY(shrink), ENTRY(l1_ball), ENTRY(new_program), ENTRY(solve_program),
    ENTRY(ellipsoid_planes), ENTRY(held_step), ENTRY(largest), ENTRY(change_sides), {0},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__kernels(void) {
    import_array();
    return PyModule_Create(&definition);
}
