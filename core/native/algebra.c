// Matrix products, and Cholesky's solution.
#include "kernels.h"

#if defined(__ARM_FP)
// Four elements of each of five unbroken lines at a time. The compiler never loads several at once.
#define TIMES_FOUR(line, sum)                                                                      \
    "vldmia %[" #line "]!, {s12-s15}\n"                                                            \
    "vfma.f32 %[" #sum "], s8, s12\n"                                                              \
    "vfma.f32 %[" #sum "], s9, s13\n"                                                              \
    "vfma.f32 %[" #sum "], s10, s14\n"                                                             \
    "vfma.f32 %[" #sum "], s11, s15\n"
#define DOT_IN_FOURS(fours)                                                                        \
    __asm__("1: vldmia %[x]!, {s8-s11}\n" TIMES_FOUR(y0, s0) TIMES_FOUR(y1, s1) TIMES_FOUR(y2, s2) \
                TIMES_FOUR(y3, s3) "subs %[n], #1\nbne 1b"                                         \
            : [x] "+r"(x), [y0] "+r"(y0), [y1] "+r"(y1), [y2] "+r"(y2), [y3] "+r"(y3),             \
              [s0] "+t"(s0), [s1] "+t"(s1), [s2] "+t"(s2), [s3] "+t"(s3), [n] "+r"(fours)          \
            :                                                                                      \
            : "s8", "s9", "s10", "s11", "s12", "s13", "s14", "s15", "cc", "memory")
#endif

// One row of out += sign * a b, four columns at a time, so that each element of `a` is read once
// for all four. Where fewer are left, the spare sums repeat the first.
static void row_product(float *to, int to_step, const float *row, int x_step, const matrix_t *b,
                        float sign) {
    const int y_step = b->row_step, apart = b->column_step;
    const float *column = b->data;
    for (int wanted = b->width; wanted > 0; wanted -= 4, column += 4 * apart) {
        const float *x = row, *y0 = column;
        float s0 = 0, s1 = 0, s2 = 0, s3 = 0;
        int left = b->height;
        if (apart == 1 && wanted >= 4) {
            do {
                s0 += *x * y0[0], s1 += *x * y0[1], s2 += *x * y0[2], s3 += *x * y0[3];
                x += x_step, y0 += y_step;
            } while (--left);
        } else if (wanted == 1) {
            do {
                s0 += *x * *y0;
                x += x_step, y0 += y_step;
            } while (--left);
        } else {
            const float *y1 = y0 + apart;
            const float *y2 = wanted > 2 ? y1 + apart : y0, *y3 = wanted > 3 ? y2 + apart : y0;
#ifdef DOT_IN_FOURS
            if (x_step == 1 && y_step == 1 && left >= 4) {
                int fours = left >> 2;
                DOT_IN_FOURS(fours);
                left &= 3;
            }
#endif
            for (; left; left--) {
                s0 += *x * *y0, s1 += *x * *y1, s2 += *x * *y2, s3 += *x * *y3;
                x += x_step, y0 += y_step, y1 += y_step, y2 += y_step, y3 += y_step;
            }
        }
        *to += sign * s0, to += to_step;
        if (wanted > 1) {
            *to += sign * s1, to += to_step;
        }
        if (wanted > 2) {
            *to += sign * s2, to += to_step;
        }
        if (wanted > 3) {
            *to += sign * s3, to += to_step;
        }
    }
}

static void *accumulate(const matrix_t *out, const matrix_t *a, const matrix_t *b, float sign) {
    need_shape(a->width == b->height && has_shape(out, a->height, b->width));
    if (out->data == a->data || out->data == b->data) {
        fail("the output is an input");
    }
    if (out->width < 4 && out->height > out->width) { // go down the columns instead
        matrix_t right = flipped(a);
        for (int column = 0; column < out->width; column++) {
            row_product(at(out, 0, column), out->row_step, at(b, 0, column), b->row_step, &right,
                        sign);
        }
        return NULL;
    }
    for (int row = 0; row < out->height; row++) {
        row_product(at(out, row, 0), out->column_step, at(a, row, 0), a->column_step, b, sign);
    }
    return NULL;
}

void *k_product(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix;
    const int step = out->column_step;
    for (int row = 0; row < out->height; row++) {
        float *to = at(out, row, 0);
        int left = out->width;
        do {
            *to = 0, to += step;
        } while (--left);
    }
    return k_add_product(arguments);
}

void *k_add_product(const argument_t *arguments) {
    return accumulate(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, 1);
}

void *k_subtract_product(const argument_t *arguments) {
    return accumulate(arguments[0].matrix, arguments[1].matrix, arguments[2].matrix, -1);
}

void *k_dense(const argument_t *arguments) {
    matrix_t weights = flipped(arguments[2].matrix);
    argument_t from_bias[] = {arguments[0], arguments[3]};
    k_copy(from_bias);
    return accumulate(arguments[0].matrix, arguments[1].matrix, &weights, 1);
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
