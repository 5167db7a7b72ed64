// Making matrices and views of them, and reaching single elements.
#include "kernels.h"

static matrix_t *shaped(matrix_t *m, int height, int width, int row_step, int column_step) {
    m->height = height;
    m->width = width;
    m->row_step = height > 1 ? row_step : 0;
    m->column_step = width > 1 ? column_step : 0;
    return m;
}

static int checked_count(int height, int width) {
    need_range(height > 0 && width > 0 && height <= MAX_NUMBER / width);
    return height * width;
}

static matrix_t *view(const matrix_t *of, int row, int column) {
    matrix_t *m = new_matrix(0);
    m->data = at(of, row, column);
    m->owner = of->owner;
    m->writable = of->writable;
    return m;
}

void *k_zeros(const argument_t *arguments) {
    int height = arguments[0].number, width = arguments[1].number;
    matrix_t *m = new_matrix(checked_count(height, width));
    m->data = (float *)(m + 1);
    m->owner = m;
    m->writable = true;
    return shaped(m, height, width, width, 1);
}

void *k_from_bytes(const argument_t *arguments) {
    int offset = arguments[1].number, height = arguments[2].number, width = arguments[3].number;
    size_t count = checked_count(height, width);
    buffer_t buffer = get_buffer(arguments[0].object, false);
    need_range(offset + sizeof(float) * count <= buffer.size);
    const uint8_t *first = buffer.data + offset;
    // Any other buffer could be resized under the view, and frozen bytes may not be aligned.
    bool shared = is_bytes(arguments[0].object) && (uintptr_t)first % sizeof(float) == 0;
    matrix_t *m = new_matrix(shared ? 0 : count);
    m->data = shared ? (float *)first : (float *)(m + 1);
    m->owner = shared ? arguments[0].object : m;
    if (!shared) {
        move_bytes(m->data, first, sizeof(float) * count);
    }
    return shaped(m, height, width, width, 1);
}

void *k_shape(const argument_t *arguments) {
    return new_pair(arguments[0].matrix->height, arguments[0].matrix->width);
}

void *k_rows(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    int start = arguments[1].number, stop = arguments[2].number;
    need_range(start < stop && stop <= a->height);
    return shaped(view(a, start, 0), stop - start, a->width, a->row_step, a->column_step);
}

void *k_columns(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    int start = arguments[1].number, stop = arguments[2].number;
    need_range(start < stop && stop <= a->width);
    return shaped(view(a, 0, start), a->height, stop - start, a->row_step, a->column_step);
}

void *k_transposed(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    return shaped(view(a, 0, 0), a->width, a->height, a->column_step, a->row_step);
}

void *k_reshaped(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    int height = arguments[1].number, width = arguments[2].number;
    need_shape(is_contiguous(a) && checked_count(height, width) == a->height * a->width);
    return shaped(view(a, 0, 0), height, width, width, 1);
}

void *k_diagonal(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    need_shape(is_contiguous(a) && a->height == a->width);
    return shaped(view(a, 0, 0), a->height, 1, a->width + 1, 0);
}

static float *element(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    need_range(arguments[1].number < a->height && arguments[2].number < a->width);
    return at(a, arguments[1].number, arguments[2].number);
}

void *k_get(const argument_t *arguments) {
    return new_float(element(arguments));
}

void *k_put(const argument_t *arguments) {
    store_float(element(arguments), arguments[3].object);
    return NULL;
}

void *k_argmax(const argument_t *arguments) {
    const matrix_t *a = arguments[0].matrix;
    float best = *a->data;
    int found = 0;
    for (int row = 0; row < a->height; row++) {
        for (int column = 0; column < a->width; column++) {
            if (*at(a, row, column) > best) {
                best = *at(a, row, column);
                found = row * a->width + column;
            }
        }
    }
    return new_int(found);
}

void *k_take(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *a = arguments[1].matrix;
    buffer_t chosen = get_buffer(arguments[2].object, false);
    need_shape(out->height == a->height && chosen.size == (size_t)out->width);
    for (int column = 0; column < out->width; column++) {
        need_range(chosen.data[column] < a->width);
        float *to = at(out, 0, column);
        const float *from = at(a, 0, chosen.data[column]);
        for (int left = out->height; left--; to += out->row_step, from += a->row_step) {
            *to = *from;
        }
    }
    return NULL;
}
