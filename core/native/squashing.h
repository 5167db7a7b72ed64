// tanh and the logistic function. Inlined in a loop, their constants stay in registers.
#pragma once

#include "kernels.h"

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

static inline __attribute__((always_inline)) float hyperbolic_tangent(float x) {
    if (!(__builtin_fabsf(x) < 10)) {
        return x > 0 ? 1 : x < 0 ? -1 : x;
    }
    int power;
    float part = split_exponential(x + x, &power), scale = two_to(power);
    float less_one = (scale - 1) + scale * part;
    return less_one / (less_one + 2);
}

static inline __attribute__((always_inline)) float logistic(float x) {
    if (!(__builtin_fabsf(x) < 80)) {
        return x > 0 ? 1 : x < 0 ? 0 : x;
    }
    int power;
    float part = split_exponential(-x, &power), scale = two_to(power);
    return 1 / ((1 + scale) + scale * part);
}
