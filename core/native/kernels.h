// The native kernels. unblink_core/kernels/portable*.py says what each one computes.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Every matrix lies within its storage: views.c alone makes them, and Python cannot change one.
// A step is 0 along a dimension of size 1, so that such a matrix broadcasts as it stands.
typedef struct {
    const void *type;
    float *data;
    int height, width;
    int row_step, column_step;
    const void *owner; // the collector keeps only what is pointed to at its start
    bool writable;
} matrix_t;

// module.c has checked each argument against the kernel's signature.
typedef union __attribute__((may_alias)) argument {
    const matrix_t *matrix;
    int number; // from 0 to MAX_NUMBER
    void *object;
    void *(*kernel)(const union argument *arguments); // only in a plan
} argument_t;

#define MAX_NUMBER 0xFFFFFF

typedef struct {
    uint8_t *data;
    size_t size;
} buffer_t;

typedef union {
    float value;
    uint32_t bits;
} word_t;

// Returns a Python object, or NULL for None.
typedef void *kernel_t(const argument_t *arguments);

// What module.c lends of MicroPython. No float crosses: the Pico 2 passes them in other registers.
_Noreturn void fail(const char *why);
void *new_matrix(size_t floats);
void *new_bool(bool value);
void *new_int(int value);
void *new_pair(int first, int second);
void *new_float(const float *value);
void store_float(float *target, void *object);
void move_bytes(void *to, const void *from, size_t size);
bool is_bytes(void *object);
buffer_t get_buffer(void *object, bool writable);

static inline void need_range(bool holds) {
    if (!holds) {
        fail("out of range");
    }
}

static inline void need_shape(bool holds) {
    if (!holds) {
        fail("shapes differ");
    }
}

static inline float *at(const matrix_t *m, int row, int column) {
    return m->data + row * m->row_step + column * m->column_step;
}

static inline bool has_shape(const matrix_t *m, int height, int width) {
    return m->height == height && m->width == width;
}

static inline bool is_contiguous(const matrix_t *m) {
    return m->column_step <= 1 && (m->height == 1 || m->row_step == m->width);
}

static inline matrix_t flipped(const matrix_t *m) {
    return (matrix_t){m->type,        m->data,     m->width, m->height,
                      m->column_step, m->row_step, m->owner, m->writable};
}

// Little-endian, at any alignment.
static inline uint32_t word_at(const uint8_t *p) {
    return p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline float float_at(const uint8_t *p) {
    return (word_t){.bits = word_at(p)}.value;
}

// maths.c
float exponential(float x);
float logarithm(float x);
float inverse_hyperbolic_sine(float x);

// views.c
kernel_t k_zeros, k_from_bytes, k_shape, k_rows, k_columns, k_transposed, k_reshaped, k_diagonal;
kernel_t k_get, k_put, k_argmax, k_take;

// elementwise.c
kernel_t k_copy, k_add, k_subtract, k_multiply, k_divide, k_multiply_add;
kernel_t k_minimum, k_maximum, k_greater;
kernel_t k_absolute, k_sqrt, k_log, k_exp, k_tanh, k_asinh, k_sigmoid;
kernel_t k_total, k_total_product, k_largest, k_smallest, k_exceeds, k_finite;

// algebra.c
kernel_t k_product, k_add_product, k_subtract_product, k_dense, k_solve, k_whiten;

// layers.c
kernel_t k_apply_layer;

// recursions.c
kernel_t k_gru, k_recur, k_biquads;

// bytes.c
kernel_t k_unpack, k_pack, k_copy_bytes, k_copy_run, k_append_crc;
void prepare_crc(void);
