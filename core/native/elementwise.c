// Kernels that visit each element once. A reduction is one whose output broadcasts.
#include "kernels.h"

typedef struct {
    float *at;
    int inner, outer; // the step along a line, and from its end to the start of the next
} cursor_t;

typedef struct {
    cursor_t out, a, b;
    int lines, length;
} walk_t;

typedef void loop_t(const walk_t *walk);

// `value` is written in terms of x and y, the elements of a and b, and *to.
#define LOOP(name, value)                                                                          \
    static void name(const walk_t *walk) {                                                         \
        float *to = walk->out.at;                                                                  \
        const float *a = walk->a.at, *b = walk->b.at;                                              \
        const int out_step = walk->out.inner, a_step = walk->a.inner, b_step = walk->b.inner;      \
        int lines = walk->lines;                                                                   \
        do {                                                                                       \
            int left = walk->length;                                                               \
            do {                                                                                   \
                __attribute__((unused)) const float x = *a, y = *b;                                \
                *to = (value);                                                                     \
                to += out_step, a += a_step, b += b_step;                                          \
            } while (--left);                                                                      \
            to += walk->out.outer, a += walk->a.outer, b += walk->b.outer;                         \
        } while (--lines);                                                                         \
    }

LOOP(copying, x)
LOOP(adding, x + y)
LOOP(subtracting, x - y)
LOOP(multiplying, x * y)
LOOP(dividing, x / y)
LOOP(accumulating, *to + x * y)
LOOP(lesser, y < x ? y : x)
LOOP(larger, y > x ? y : x)
LOOP(comparing, x > y ? 1.0f : 0.0f)
LOOP(noticing, x > y ? 1.0f : *to)
LOOP(rectifying, __builtin_fabsf(x))
LOOP(rooting, __builtin_sqrtf(x))
LOOP(taking_log, logarithm(x))
LOOP(taking_exp, exponential(x))
LOOP(taking_tanh, hyperbolic_tangent(x))
LOOP(taking_asinh, inverse_hyperbolic_sine(x))
LOOP(taking_sigmoid, logistic(x))

static inline __attribute__((always_inline)) void
follow(cursor_t *cursor, const matrix_t *m, int height, int width) {
    need_shape((m->height == height || m->height == 1) && (m->width == width || m->width == 1));
    cursor->at = m->data;
    cursor->inner = width == 1 ? m->row_step : m->column_step;
    cursor->outer = m->row_step - width * cursor->inner;
}

// Walks the shape of `over`, row by row. Rows that follow each other evenly make one line.
static void plan_walk(walk_t *walk, const matrix_t *out, const matrix_t *a, const matrix_t *b,
                      const matrix_t *over) {
    const int height = over->height, width = over->width;
    follow(&walk->out, out, height, width);
    follow(&walk->a, a, height, width);
    follow(&walk->b, b, height, width);
    bool even = !(walk->out.outer | walk->a.outer | walk->b.outer);
    walk->lines = even ? 1 : height;
    walk->length = even ? height * width : width;
}

static void apply(loop_t *loop, const matrix_t *out, const matrix_t *a, const matrix_t *b,
                  const matrix_t *over) {
    walk_t walk;
    plan_walk(&walk, out, a, b, over);
    loop(&walk);
}

static __attribute__((noinline)) void *binary(const argument_t *arguments, loop_t *loop) {
    apply(loop, arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, arguments[0].matrix);
    return NULL;
}

static __attribute__((noinline)) void *unary(const argument_t *arguments, loop_t *loop) {
    apply(loop, arguments[0].matrix, arguments[1].matrix, arguments[1].matrix, arguments[0].matrix);
    return NULL;
}

// clang-format off
void *k_add(const argument_t *arguments) { return binary(arguments, adding); }
void *k_subtract(const argument_t *arguments) { return binary(arguments, subtracting); }
void *k_multiply(const argument_t *arguments) { return binary(arguments, multiplying); }
void *k_divide(const argument_t *arguments) { return binary(arguments, dividing); }
void *k_multiply_add(const argument_t *arguments) { return binary(arguments, accumulating); }
void *k_minimum(const argument_t *arguments) { return binary(arguments, lesser); }
void *k_maximum(const argument_t *arguments) { return binary(arguments, larger); }
void *k_greater(const argument_t *arguments) { return binary(arguments, comparing); }
void *k_absolute(const argument_t *arguments) { return unary(arguments, rectifying); }
void *k_sqrt(const argument_t *arguments) { return unary(arguments, rooting); }
void *k_log(const argument_t *arguments) { return unary(arguments, taking_log); }
void *k_exp(const argument_t *arguments) { return unary(arguments, taking_exp); }
void *k_tanh(const argument_t *arguments) { return unary(arguments, taking_tanh); }
void *k_asinh(const argument_t *arguments) { return unary(arguments, taking_asinh); }
void *k_sigmoid(const argument_t *arguments) { return unary(arguments, taking_sigmoid); }
// clang-format on

static void reverse(cursor_t *cursor, const matrix_t *m) {
    cursor->at = at(m, m->height - 1, m->width - 1);
    cursor->inner = -cursor->inner;
    cursor->outer = -cursor->outer;
}

void *k_copy(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *a = arguments[1].matrix;
    walk_t walk;
    plan_walk(&walk, out, a, a, out);
    // The two may overlap: walk in the order of memory, and backwards if `out` is ahead.
    if (out->owner == a->owner && out->data != a->data) {
        ptrdiff_t ahead = out->data - a->data;
        if (out->row_step && out->row_step < out->column_step) {
            matrix_t to = flipped(out), from = flipped(a);
            plan_walk(&walk, &to, &from, &from, &to);
        }
        if (ahead > 0) {
            reverse(&walk.out, out);
            reverse(&walk.a, a);
            walk.b = walk.a;
        }
    }
    copying(&walk);
    return NULL;
}

static inline matrix_t scalar(float *value) {
    return (matrix_t){NULL, value, 1, 1, 0, 0, NULL, true};
}

// Folds `a` into `out` from the value `start`. Without `b`, the loop's y is the result so far.
static void *reduce(const matrix_t *out, const matrix_t *a, const matrix_t *b, loop_t *loop,
                    float start) {
    matrix_t first = scalar(&start);
    need_shape(out->height == 1 || out->width == 1);
    apply(copying, out, &first, &first, out);
    apply(loop, out, a, b ? b : out, a);
    return NULL;
}

void *k_total(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, NULL, adding, 0);
}

void *k_total_product(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, accumulating, 0);
}

void *k_largest(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, NULL, larger, -__builtin_inff());
}

void *k_smallest(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, NULL, lesser, __builtin_inff());
}

void *k_exceeds(const argument_t *arguments) {
    float seen = 0;
    matrix_t out = scalar(&seen);
    apply(noticing, &out, arguments[0].matrix, arguments[1].matrix, arguments[0].matrix);
    return new_bool(seen != 0);
}

void *k_finite(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    const int step = a->column_step;
    float poison = 0;
    for (int row = 0; row < a->height; row++) {
        const float *x = at(a, row, 0);
        int left = a->width;
        do {
            poison += *x * 0.0f;
            x += step;
        } while (--left);
    }
    return new_bool(poison == 0);
}
