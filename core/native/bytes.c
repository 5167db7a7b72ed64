// Kernels on tables of bytes, whose rows may lie at any alignment.
#include "kernels.h"

enum { UINT8, INT8, INT16, INT24, FLOAT32, KINDS };

// `where` is the buffer, the offset and the stride. The table must fit the buffer.
static uint8_t *table(const argument_t *where, bool writable, int height, int width) {
    buffer_t buffer = get_buffer(where[0].object, writable);
    if (!height || !width) {
        return NULL;
    }
    const size_t first_end = where[1].number + width;
    need_range(first_end <= buffer.size);
    need_range(height == 1 || (size_t)where[2].number <= (buffer.size - first_end) / (height - 1));
    return buffer.data + where[1].number;
}

static int size_of(int kind) {
    need_range(kind < KINDS);
    return kind == UINT8 ? 1 : kind;
}

void *k_unpack(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix;
    const int kind = arguments[4].number, size = size_of(kind), step = out->column_step;
    const uint8_t *first = table(arguments + 1, false, out->height, out->width * size);
    for (int row = 0; row < out->height; row++) {
        const uint8_t *p = first + (size_t)row * arguments[3].number, *end = p + out->width * size;
        float *to = at(out, row, 0);
        if (kind == INT24) {
            for (; p != end; p += 3, to += step) {
                *to = (float)((int8_t)p[0] * 65536 + p[1] * 256 + p[2]);
            }
        }
        for (; p != end; p += size, to += step) {
            if (kind == FLOAT32) {
                *to = float_at(p);
            } else if (kind == INT16) {
                *to = (float)((int8_t)p[1] * 256 + p[0]);
            } else {
                *to = (float)(kind == INT8 ? (int8_t)p[0] : p[0]);
            }
        }
    }
    return NULL;
}

static inline int32_t rounded(float x, float lowest, float highest) {
    x = (x >= lowest ? (x <= highest ? x : highest) : x < lowest ? lowest : 0) + 0.5f;
    int32_t whole = (int32_t)x;
    return whole - ((float)whole > x);
}

void *k_pack(const argument_t *arguments) {
    const matrix_t *a = arguments[3].matrix;
    const int kind = arguments[4].number, size = size_of(kind), step = a->column_step;
    uint8_t *first = table(arguments, true, a->height, a->width * size);
    const float half = kind == FLOAT32 ? 0 : (float)(1 << (8 * size - 1));
    const float lowest = kind == UINT8 ? 0 : -half, highest = lowest + 2 * half - 1;
    for (int row = 0; row < a->height; row++) {
        uint8_t *p = first + (size_t)row * arguments[2].number, *end = p + a->width * size;
        const float *x = at(a, row, 0);
        if (kind == FLOAT32) {
            for (; p != end; p += 4, x += step) {
                uint32_t bits = (word_t){*x}.bits;
                p[0] = (uint8_t)bits, p[1] = (uint8_t)(bits >> 8);
                p[2] = (uint8_t)(bits >> 16), p[3] = (uint8_t)(bits >> 24);
            }
        }
        for (; p != end; p += size, x += step) {
            uint32_t bits = (uint32_t)rounded(*x, lowest, highest);
            if (kind == INT24) {
                p[0] = (uint8_t)(bits >> 16), p[1] = (uint8_t)(bits >> 8), p[2] = (uint8_t)bits;
            } else if (kind == INT16) {
                p[0] = (uint8_t)bits, p[1] = (uint8_t)(bits >> 8);
            } else {
                p[0] = (uint8_t)bits;
            }
        }
    }
    return NULL;
}

void *k_copy_bytes(const argument_t *arguments) {
    const int height = arguments[6].number, width = arguments[7].number;
    uint8_t *to = table(arguments, true, height, width);
    const uint8_t *from = table(arguments + 3, false, height, width);
    const size_t to_stride = arguments[2].number, stride = arguments[5].number;
    for (size_t row = 0; width && row < (size_t)height; row++) {
        if (width == 1) {
            to[row * to_stride] = from[row * stride];
        } else {
            move_bytes(to + row * to_stride, from + row * stride, width);
        }
    }
    return NULL;
}

void *k_copy_run(const argument_t *arguments) {
    const buffer_t out = get_buffer(arguments[0].object, true);
    const buffer_t data = get_buffer(arguments[2].object, false);
    const size_t to = arguments[1].number, from = arguments[3].number, count = arguments[4].number;
    need_range(to + count <= out.size && from + count <= data.size);
    if (count) {
        move_bytes(out.data + to, data.data + from, count);
    }
    return NULL;
}

uint32_t crc_table[256];

void prepare_crc(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
        }
        crc_table[byte] = crc;
    }
}

void *k_append_crc(const argument_t *arguments) {
    buffer_t buffer = get_buffer(arguments[0].object, true);
    const size_t start = arguments[1].number, stop = arguments[2].number;
    need_range(start <= stop && stop + 4 <= buffer.size);
    uint32_t crc = UINT32_MAX;
    uint8_t *p = buffer.data + start, *end = buffer.data + stop;
    for (; end - p >= 4; p += 4) {
        crc ^= word_at(p);
#pragma GCC unroll 4
        for (int n = 0; n < 4; n++) {
            crc = crc >> 8 ^ crc_table[(uint8_t)crc];
        }
    }
    while (p != end) {
        crc = crc >> 8 ^ crc_table[(uint8_t)(crc ^ *p++)];
    }
    for (int shift = 0; shift < 32; shift += 8) {
        *p++ = (uint8_t)(~crc >> shift);
    }
    return NULL;
}
