// Kernels that visit each element once.
#include "squashing.h"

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

static inline bool broadcasts(const matrix_t *m, int height, int width) {
    return (m->height == height || m->height == 1) && (m->width == width || m->width == 1);
}

static inline __attribute__((always_inline)) void
follow(cursor_t *cursor, const matrix_t *m, int height, int width) {
    need_shape(broadcasts(m, height, width));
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

static void copy_forwards(float *to, const float *from, int count) {
    for (; count >= 4; count -= 4, to += 4, from += 4) {
        const float a = from[0], b = from[1], c = from[2], d = from[3];
        to[0] = a, to[1] = b, to[2] = c, to[3] = d;
    }
    if (count > 0) {
        to[0] = from[0];
    }
    if (count > 1) {
        to[1] = from[1];
    }
    if (count > 2) {
        to[2] = from[2];
    }
}

void *k_copy(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *a = arguments[1].matrix;
    if (has_shape(a, out->height, out->width) && is_contiguous(out) && is_contiguous(a) &&
        (out->owner != a->owner || out->data < a->data)) {
        copy_forwards(out->data, a->data, out->height * out->width);
        return NULL;
    }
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

// Folds each line into one element of `out`. `value` is in terms of x, y and `result` so far.
#define FOLD(name, start, value)                                                                   \
    static void name(const matrix_t *out, const matrix_t *a, const matrix_t *b) {                  \
        const int a_step = a->column_step, b_step = b->column_step;                                \
        float result = (start);                                                                    \
        for (int row = 0; row < a->height; row++) {                                                \
            const float *a_at = at(a, row, 0), *b_at = at(b, row, 0);                              \
            int left = a->width;                                                                   \
            do {                                                                                   \
                __attribute__((unused)) const float x = *a_at, y = *b_at;                          \
                result = (value);                                                                  \
                a_at += a_step, b_at += b_step;                                                    \
            } while (--left);                                                                      \
            *at(out, row, 0) = result;                                                             \
            result = out->height > 1 ? (start) : result;                                           \
        }                                                                                          \
    }

FOLD(summing, 0, result + x)
FOLD(summing_products, 0, result + x * y)
FOLD(keeping_largest, -__builtin_inff(), x > result ? x : result)
FOLD(keeping_smallest, __builtin_inff(), x < result ? x : result)

static __attribute__((noinline)) void *
reduce(const matrix_t *out, const matrix_t *a, const matrix_t *b,
       void (*fold)(const matrix_t *, const matrix_t *, const matrix_t *)) {
    need_shape(broadcasts(b, a->height, a->width));
    if (out->width == 1) {
        need_shape(out->height == 1 || out->height == a->height);
        fold(out, a, b);
    } else {
        need_shape(has_shape(out, 1, a->width));
        matrix_t to = flipped(out), x = flipped(a), y = flipped(b);
        fold(&to, &x, &y);
    }
    return NULL;
}

void *k_total(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, arguments[1].matrix, summing);
}

void *k_total_product(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, summing_products);
}

void *k_largest(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, arguments[1].matrix, keeping_largest);
}

void *k_smallest(const argument_t *arguments) {
    return reduce(arguments[0].matrix, arguments[1].matrix, arguments[1].matrix, keeping_smallest);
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
