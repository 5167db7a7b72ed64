// What the compiler calls for on Xtensa, whose FPU has no single instruction to divide or to take
// a square root. Both round to nearest, and take a subnormal number for 0.
#include "kernels.h"

#define SIGN 0x80000000u
#define INFINITE 0x7F800000u
#define NOT_A_NUMBER 0x7FC00000u
#define LEADING 0x800000u // the mantissa's bit that is not stored

static float from_bits(uint32_t bits) {
    return (word_t){.bits = bits}.value;
}

// `digits` has 25 bits, of which the last decides the rounding.
static uint32_t assemble(int exponent, uint32_t digits) {
    if (exponent < 1 || exponent > 254) {
        return exponent < 1 ? 0 : INFINITE;
    }
    return ((uint32_t)(exponent - 1) << 23) + ((digits + 1) >> 1);
}

float __divsf3(float dividend, float divisor) {
    uint32_t a = (word_t){dividend}.bits, b = (word_t){divisor}.bits, sign = (a ^ b) & SIGN;
    a &= ~SIGN, b &= ~SIGN;
    bool infinite = a == INFINITE || b < LEADING, zero = a < LEADING || b == INFINITE;
    if (a > INFINITE || b > INFINITE || (infinite && zero)) {
        return from_bits(NOT_A_NUMBER);
    }
    if (infinite || zero) {
        return from_bits(sign | (infinite ? INFINITE : 0));
    }
    int exponent = (int)(a >> 23) - (int)(b >> 23) + 127;
    a = a % LEADING + LEADING, b = b % LEADING + LEADING;
    if (a < b) {
        a <<= 1, exponent--;
    }
    uint32_t digits = 1;
    a -= b;
    for (int step = 0; step < 3; step++) { // long division, eight bits at a time
        a <<= 8;
        digits = digits << 8 | a / b;
        a %= b;
    }
    return from_bits(sign | assemble(exponent, digits));
}

float sqrtf(float x) {
    uint32_t bits = (word_t){x}.bits;
    if ((bits & ~SIGN) < LEADING || bits >= INFINITE) {
        return from_bits((bits & ~SIGN) < LEADING ? 0 : bits == INFINITE ? bits : NOT_A_NUMBER);
    }
    int exponent = (int)(bits >> 23) + 127;
    uint32_t rest = (bits % LEADING + LEADING) << (1 + exponent % 2), digits = 0;
    for (uint32_t bit = 2 * LEADING; bit; bit >>= 1, rest <<= 1) {
        if (2 * digits + bit <= rest) {
            rest -= 2 * digits + bit;
            digits += bit;
        }
    }
    return from_bits(assemble(exponent / 2, digits));
}
