// Matrix products, and Cholesky's solution.
#include "kernels.h"

// A product is made a strip of up to four columns at a time, so that each element of `a` is read
// once for all four. `sign` is 0 to replace what `out` holds, 1 to add to it and -1 to subtract.
#define STRIP(name)                                                                                \
    static __attribute__((noinline)) void name(const matrix_t *out, const matrix_t *a,             \
                                               const matrix_t *b, int column, float sign)

static inline __attribute__((always_inline)) void
store_four(float *to, int one, int two, int three, float s0, float s1, float s2, float s3,
           float sign) {
    if (sign != 0) {
        s0 = *to + sign * s0, s1 = to[one] + sign * s1;
        s2 = to[two] + sign * s2, s3 = to[three] + sign * s3;
    }
    *to = s0, to[one] = s1, to[two] = s2, to[three] = s3;
}

STRIP(one_column) {
    const int x_step = a->column_step, y_step = b->row_step;
    const float *row = a->data, *first = at(b, 0, column);
    float *to = at(out, 0, column);
    for (int rows = a->height; rows; rows--, row += a->row_step, to += out->row_step) {
        const float *x = row, *y = first;
        float sum = 0;
        int left = a->width;
        do {
            sum += *x * *y;
            x += x_step, y += y_step;
        } while (--left);
        *to = sign != 0 ? *to + sign * sum : sum;
    }
}

// The four lie side by side in memory, in `b` and in `out`.
STRIP(four_adjacent) {
    const int x_step = a->column_step, y_step = b->row_step;
    const float *row = a->data, *first = b->data + column;
    float *to = out->data + column;
    for (int rows = a->height; rows; rows--, row += a->row_step, to += out->row_step) {
        const float *x = row, *y = first;
        float s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        int left = a->width;
        do {
            s0 += *x * y[0], s1 += *x * y[1], s2 += *x * y[2], s3 += *x * y[3];
            x += x_step, y += y_step;
        } while (--left);
        store_four(to, 1, 2, 3, s0, s1, s2, s3, sign);
    }
}

// Where fewer than four are left, the spare sums repeat the last.
static inline __attribute__((always_inline)) void
four_apart(const matrix_t *out, const matrix_t *a, const matrix_t *b, int column, float sign,
           bool unbroken) {
    const int x_step = unbroken ? 1 : a->column_step, y_step = unbroken ? 1 : b->row_step;
    const int wanted = b->width - column, two = wanted > 2 ? 2 : 1, three = wanted > 3 ? 3 : two;
    const int apart = b->column_step, to_step = out->column_step;
    const float *row = a->data, *first = at(b, 0, column);
    float *to = at(out, 0, column);
    for (int rows = a->height; rows; rows--, row += a->row_step, to += out->row_step) {
        const float *x = row, *y0 = first, *y1 = y0 + apart;
        const float *y2 = y0 + two * apart, *y3 = y0 + three * apart;
        float s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        int left = a->width;
#ifdef __ARM_FP
        // The compiler never loads several floats with one instruction.
#define TIMES_FOUR(line, sum)                                                                      \
    "vldmia %[" #line "]!, {s12-s15}\n"                                                            \
    "vfma.f32 %[" #sum "], s8, s12\nvfma.f32 %[" #sum "], s9, s13\n"                               \
    "vfma.f32 %[" #sum "], s10, s14\nvfma.f32 %[" #sum "], s11, s15\n"
        int fours = left >> 2;
        if (unbroken && fours) {
            __asm__("1: vldmia %[x]!, {s8-s11}\n" TIMES_FOUR(y0, s0) TIMES_FOUR(y1, s1)
                        TIMES_FOUR(y2, s2) TIMES_FOUR(y3, s3) "subs %[n], #1\nbne 1b"
                    : [x] "+r"(x), [y0] "+r"(y0), [y1] "+r"(y1), [y2] "+r"(y2), [y3] "+r"(y3),
                      [s0] "+t"(s0), [s1] "+t"(s1), [s2] "+t"(s2), [s3] "+t"(s3), [n] "+r"(fours)
                    :
                    : "s8", "s9", "s10", "s11", "s12", "s13", "s14", "s15", "cc", "memory");
            left &= 3;
        }
#endif
        for (; left; left--) {
            s0 += *x * *y0, s1 += *x * *y1, s2 += *x * *y2, s3 += *x * *y3;
            x += x_step, y0 += y_step, y1 += y_step, y2 += y_step, y3 += y_step;
        }
        store_four(to, to_step, two * to_step, three * to_step, s0, s1, s2, s3, sign);
    }
}

STRIP(four_unbroken) {
    four_apart(out, a, b, column, sign, true);
}

STRIP(four_scattered) {
    four_apart(out, a, b, column, sign, false);
}

static void in_strips(const matrix_t *out, const matrix_t *a, const matrix_t *b, float sign) {
    for (int column = 0; column < out->width; column += 4) {
        if (out->width - column == 1) {
            one_column(out, a, b, column, sign);
        } else if (a->column_step == 1 && b->row_step == 1) {
            four_unbroken(out, a, b, column, sign);
        } else if (out->width - column >= 4 && b->column_step == 1 && out->column_step == 1) {
            four_adjacent(out, a, b, column, sign);
        } else {
            four_scattered(out, a, b, column, sign);
        }
    }
}

static void *multiply(const matrix_t *out, const matrix_t *a, const matrix_t *b, float sign) {
    need_shape(a->width == b->height && has_shape(out, a->height, b->width));
    if (out->data == a->data || out->data == b->data) {
        fail("the output is an input");
    }
    if (out->width < 4 && out->height > out->width) { // its transpose fills the strips better
        matrix_t to = flipped(out), left = flipped(b), right = flipped(a);
        in_strips(&to, &left, &right, sign);
    } else {
        in_strips(out, a, b, sign);
    }
    return NULL;
}

void *k_product(const argument_t *arguments) {
    return multiply(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, 0);
}

void *k_add_product(const argument_t *arguments) {
    return multiply(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, 1);
}

void *k_subtract_product(const argument_t *arguments) {
    return multiply(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, -1);
}

void *k_dense(const argument_t *arguments) {
    matrix_t weights = flipped(arguments[2].matrix);
    argument_t from_bias[] = {arguments[0], arguments[3]};
    k_copy(from_bias);
    return multiply(arguments[0].matrix, arguments[1].matrix, &weights, 1);
}

static inline __attribute__((always_inline)) float
less_dot(float sum, const float *x, int x_step, const float *y, int y_step, int count) {
    for (; count; count--, x += x_step, y += y_step) {
        sum -= *x * *y;
    }
    return sum;
}

// The lower triangle becomes the Cholesky factor, with the reciprocals of its diagonal.
static void factorise(const matrix_t *a) {
    const int across = a->column_step, down = a->row_step;
    float *row = a->data;
    for (int i = 0; i < a->height; i++, row += down) {
        const float *earlier = a->data;
        float *cell = row, left_over = row[i * across];
        for (int j = 0; j < i; j++, earlier += down, cell += across) {
            float rest = across == 1 ? less_dot(*cell, row, 1, earlier, 1, j)
                                     : less_dot(*cell, row, across, earlier, across, j);
            *cell = rest *= earlier[j * across];
            left_over -= rest * rest;
        }
        if (!(left_over > 0)) {
            fail("not positive definite");
        }
        *cell = 1 / __builtin_sqrtf(left_over);
    }
}

void *k_whiten(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *a = arguments[1].matrix, *b = arguments[2].matrix;
    const int size = a->height, step = out->row_step, across = a->column_step;
    need_shape(a->width == size && b->height == size && has_shape(out, size, b->width));
    factorise(a);
    for (int column = 0; column < out->width; column++) {
        float *x = at(out, 0, column);
        const float *row = a->data, *given = at(b, 0, column);
        for (int i = 0; i < size; i++, row += a->row_step, given += b->row_step) {
            x[i * step] = less_dot(*given, row, across, x, step, i) * row[i * across];
        }
    }
    return NULL;
}

void *k_solve(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *a = arguments[1].matrix;
    const int step = out->row_step, down = a->row_step;
    k_whiten(arguments);
    for (int column = 0; column < out->width; column++) {
        for (int i = a->height, later = 0; i--; later++) {
            const float *pivot = at(a, i, i);
            float *x = at(out, i, column);
            *x = less_dot(*x, pivot + down, down, x + step, step, later) * *pivot;
        }
    }
    return NULL;
}
