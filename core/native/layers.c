// A dense layer whose weights are signed bytes. Its inputs are rounded to 16 bits of the largest,
// so that the sums are of integers, which a Cortex-M multiplies two at a time.
#include "kernels.h"

#define MAX_INPUTS 256 // so many products of a byte and 16 bits cannot overflow

static inline int16_t nearest(float x) {
#ifdef __ARM_FP
    __asm__("vcvtr.s32.f32 %0, %0" : "+t"(x));
    return (int16_t)(word_t){x}.bits;
#else
    return (int16_t)((int)(x + 32768.5f) - 32768);
#endif
}

// Returns what one unit of the result is worth: NaN, unless every input is finite. Each group of
// four is left in the order 0, 2, 1, 3, in which SXTB16 takes the bytes of a word.
static float quantise(int16_t *out, const float *x, int step, int count) {
    word_t largest = {1e-30f};
    const float *at = x;
    for (int left = count; left; left--, at += step) {
        // As integers, sizes keep their order, and NaN is greatest.
        const uint32_t size = (word_t){*at}.bits & INT32_MAX;
        largest.bits = size > largest.bits ? size : largest.bits;
    }
    const bool finite = largest.value < __builtin_inff();
    const float gain = 32767 / largest.value;
    int n = 0;
    for (; finite && n + 4 <= count; n += 4, x += 4 * step) {
        out[n] = nearest(*x * gain), out[n + 2] = nearest(x[step] * gain);
        out[n + 1] = nearest(x[2 * step] * gain), out[n + 3] = nearest(x[3 * step] * gain);
    }
    for (; n < count || n % 4; n++) {
        const int place = n ^ (n % 4 == 1 || n % 4 == 2 ? 3 : 0);
        out[place] = finite && n < count ? nearest(*x * gain) : 0;
        x += n + 1 < count ? step : 0;
    }
    return finite ? largest.value / 32767 : __builtin_nanf("");
}

// The last group may reach past its row, into bytes of the layer that meet inputs of 0.
static __attribute__((noinline)) void four_rows(int32_t *sums, const uint8_t *row, int apart,
                                                const int16_t *x, int groups) {
#ifdef __ARM_FEATURE_SIMD32
#define ADD_FOUR(sum, load)                                                                        \
    "ldr %[word], " load "\nsxtb16 %[even], %[word]\nsxtb16 %[word], %[word], ror #8\n"            \
    "smlad %[" #sum "], %[even], %[x02], %[" #sum "]\nsmlad %[" #sum "], %[word], %[x13], %[" #sum "]\n"
    const uint8_t *third = row + 2 * apart;
    int32_t s0 = 0, s1 = 0, s2 = 0, s3 = 0, word, even, x02, x13;
    __asm__("1: ldrd %[x02], %[x13], [%[x]], #8\n"
            ADD_FOUR(s1, "[%[row], %[apart]]") ADD_FOUR(s0, "[%[row]], #4")
            ADD_FOUR(s3, "[%[third], %[apart]]") ADD_FOUR(s2, "[%[third]], #4")
            "subs %[groups], #1\nbne 1b"
            : [s0] "+r"(s0), [s1] "+r"(s1), [s2] "+r"(s2), [s3] "+r"(s3), [row] "+r"(row),
              [third] "+r"(third), [x] "+r"(x), [groups] "+r"(groups), [word] "=&r"(word),
              [even] "=&r"(even), [x02] "=&r"(x02), [x13] "=&r"(x13)
            : [apart] "r"(apart)
            : "cc", "memory");
    sums[0] = s0, sums[1] = s1, sums[2] = s2, sums[3] = s3;
#else
    for (int n = 0; n < 4; n++, row += apart) {
        const int8_t *w = (const int8_t *)row;
        int32_t sum = 0;
        for (const int16_t *four = x; four != x + 4 * groups; four += 4, w += 4) {
            sum += w[0] * four[0] + w[2] * four[1] + w[1] * four[2] + w[3] * four[3];
        }
        sums[n] = sum;
    }
#endif
}

void *k_apply_layer(const argument_t *arguments) {
    const matrix_t *out = arguments[0].matrix, *x = arguments[1].matrix;
    const buffer_t layer = get_buffer(arguments[2].object, false);
    const int inputs = x->width, outputs = out->width, step = out->column_step;
    need_shape(inputs <= MAX_INPUTS && out->height == x->height);
    need_shape(layer.size == (size_t)outputs * (inputs + 2 * sizeof(float)));
    for (int row = 0; row < x->height; row++) {
        _Alignas(4) int16_t rounded[MAX_INPUTS];
        const float unit = quantise(rounded, at(x, row, 0), x->column_step, inputs);
        const uint8_t *weights = layer.data, *scale = layer.data + (size_t)outputs * inputs;
        float *to = at(out, row, 0);
        const int groups = (inputs + 3) / 4;
        int32_t sums[4];
        int left = outputs;
        for (; left >= 4; left -= 4, weights += 4 * inputs) {
            four_rows(sums, weights, inputs, rounded, groups);
#pragma GCC unroll 4
            for (int n = 0; n < 4; n++, scale += 4, to += step) {
                *to = float_at(scale + 4 * outputs) + (float)sums[n] * unit * float_at(scale);
            }
        }
        for (; left; left--, weights += inputs, scale += 4, to += step) {
            four_rows(sums, weights, 0, rounded, groups);
            *to = float_at(scale + 4 * outputs) + (float)sums[0] * unit * float_at(scale);
        }
    }
    return NULL;
}
