// Elementary functions, good to a few units in the last place. mpy_ld cannot link libm.
#include "kernels.h"

#define LN2 0.693147181f
#define LN2_HIGH 0.693359375f // few enough bits that a multiple of it is exact
#define LN2_LOW -2.12194440e-4f

// Returns p, and n in `power`, where exp(x) = 2^n (1 + p). |x| is at most about 100.
static inline __attribute__((always_inline)) float split_exponential(float x, int *power) {
    *power = (int)(x * 1.44269504f + 256.5f) - 256;
    float n = (float)*power, r = x - n * LN2_HIGH - n * LN2_LOW;
    float series = 1 / 24.0f + r * (1 / 120.0f + r * (1 / 720.0f));
    return r + r * r * (0.5f + r * (1 / 6.0f + r * series));
}

static inline float two_to(int power) {
    return (word_t){.bits = (uint32_t)(power + 127) << 23}.value;
}

float exponential(float x) {
    if (!(__builtin_fabsf(x) < 104)) {
        return x < 0 ? 0 : x * __builtin_inff();
    }
    int power;
    float mantissa = 1 + split_exponential(x, &power);
    return mantissa * two_to(power >> 1) * two_to(power - (power >> 1));
}

float hyperbolic_tangent(float x) {
    if (!(__builtin_fabsf(x) < 10)) {
        return x > 0 ? 1 : x < 0 ? -1 : x;
    }
    int power;
    float part = split_exponential(x + x, &power), scale = two_to(power);
    float less_one = (scale - 1) + scale * part;
    return less_one / (less_one + 2);
}

float logistic(float x) {
    if (!(__builtin_fabsf(x) < 80)) {
        return x > 0 ? 1 : x < 0 ? 0 : x;
    }
    int power;
    float part = split_exponential(-x, &power), scale = two_to(power);
    return 1 / ((1 + scale) + scale * part);
}

float logarithm(float x) {
    if (!(x > 0 && x < __builtin_inff())) {
        return x == 0 ? -__builtin_inff() : x > 0 ? x : __builtin_nanf("");
    }
    bool tiny = x < 0x1p-126f;
    word_t word = {tiny ? x * 0x1p24f : x};
    int power = (int32_t)(word.bits - 0x3F3504F3) >> 23; // leaves from √½ to √2
    word.bits -= (uint32_t)power << 23;
    float s = (word.value - 1) / (word.value + 1), s2 = s * s;
    float series = 2 + s2 * (2 / 3.0f + s2 * (2 / 5.0f + s2 * (2 / 7.0f + s2 * (2 / 9.0f))));
    return (float)(tiny ? power - 24 : power) * LN2 + s * series;
}

float inverse_hyperbolic_sine(float x) {
    float size = __builtin_fabsf(x), x2 = x * x;
    if (size < 0.25f) {
        return x + x * x2 * (-1 / 6.0f + x2 * (3 / 40.0f + x2 * (-5 / 112.0f + x2 * 0.0290f)));
    }
    size = size > 1e4f ? logarithm(size) + LN2 : logarithm(size + __builtin_sqrtf(x2 + 1));
    return x < 0 ? -size : size;
}
