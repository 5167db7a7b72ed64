// Kernels that carry a state from one sample, or one call, to the next.
#include "squashing.h"

void *k_gru(const argument_t *arguments) {
    const matrix_t *state = arguments[0].matrix;
    const matrix_t *from_input = arguments[1].matrix, *from_state = arguments[2].matrix;
    const int units = state->width;
    need_shape(has_shape(from_input, state->height, 3 * units) &&
               has_shape(from_state, state->height, 3 * units));
    const int x_gate = units * from_input->column_step, h_gate = units * from_state->column_step;
    for (int row = 0; row < state->height; row++) {
        const float *x = at(from_input, row, 0), *h = at(from_state, row, 0);
        float *own = at(state, row, 0);
        for (int left = units; left; left--) {
            float reset = logistic(*x + *h), update = logistic(x[x_gate] + h[h_gate]);
            float fresh = hyperbolic_tangent(x[2 * x_gate] + reset * h[2 * h_gate]);
            *own = fresh + update * (*own - fresh);
            x += from_input->column_step, h += from_state->column_step, own += state->column_step;
        }
    }
    return NULL;
}

void *k_recur(const argument_t *arguments) {
    const matrix_t *line = arguments[0].matrix, *feedback = arguments[1].matrix;
    const matrix_t *limit = arguments[2].matrix;
    const int depth = feedback->height, step = line->row_step, weight_step = feedback->row_step;
    need_shape(feedback->width == line->width && has_shape(limit, 1, line->width));
    for (int column = 0; column < line->width; column++) {
        const float most = *at(limit, 0, column), *weights = at(feedback, 0, column);
        float *oldest = at(line, 0, column);
        for (int row = depth; row < line->height; row++, oldest += step) {
            float sum = 0, *sample = oldest;
            const float *weight = weights;
            int left = depth;
            do {
                sum += *weight * *sample;
                weight += weight_step, sample += step;
            } while (--left);
            sum += *sample;
            *sample = sum > most ? most : sum < -most ? -most : sum;
        }
    }
    return NULL;
}

void *k_biquads(const argument_t *arguments) {
    const matrix_t *samples = arguments[0].matrix, *sections = arguments[1].matrix;
    const matrix_t *states = arguments[2].matrix;
    const int count = sections->height, step = samples->row_step;
    need_shape(sections->width == 3 && has_shape(states, 2 * count, samples->width));
    for (int section = 0; section < count; section++) {
        const float gain = *at(sections, section, 0), low_share = *at(sections, section, 2);
        const float feedback = gain + *at(sections, section, 1), scale = 1 / (1 + gain * feedback);
        float *band_at = at(states, section, 0), *low_at = at(states, count + section, 0);
        for (int column = 0; column < samples->width; column++) {
            float band_state = *band_at, low_state = *low_at, *x = at(samples, 0, column);
            int left = samples->height;
            do {
                float high = (*x - low_state - band_state * feedback) * scale;
                float band = band_state + high * gain, low = low_state + band * gain;
                band_state = band + high * gain, low_state = low + band * gain;
                *x = high + low * low_share;
                x += step;
            } while (--left);
            *band_at = band_state, band_at += states->column_step;
            *low_at = low_state, low_at += states->column_step;
        }
    }
    return NULL;
}
