// Elementary functions, good to a few units in the last place. mpy_ld cannot link libm.
#include "squashing.h"

#define LN2 0.693147181f

float exponential(float x) {
    if (!(__builtin_fabsf(x) < 104)) {
        return x < 0 ? 0 : x * __builtin_inff();
    }
    int power;
    float mantissa = 1 + split_exponential(x, &power);
    return mantissa * two_to(power >> 1) * two_to(power - (power >> 1));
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
