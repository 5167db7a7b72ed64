// The binding to MicroPython: it checks every argument's type before a kernel sees it.
#include "py/dynruntime.h"

#include "kernels.h"

#define MAX_ARGUMENTS 8

// A signature has a letter for each argument: M a matrix that is written, m one that is only read,
// n a number, and o an object that the kernel checks for itself.
typedef struct {
    mp_obj_base_t base;
    kernel_t *function;
    const char *signature;
    size_t count;
} kernel_obj_t;

// For each step the kernel, the count of its arguments, and those, checked once. NULL ends it.
typedef struct {
    mp_obj_base_t base;
    argument_t words[];
} plan_obj_t;

// Not static: mpy_ld cannot place static variables.
mp_obj_full_type_t matrix_type, kernel_type, plan_type;
const mp_obj_type_t *bytes_type, *tuple_type;

void fail(const char *why) {
    mp_raise_ValueError(why);
}

static _Noreturn void wrong_type(void) {
    mp_raise_TypeError("wrong arguments for this kernel");
}

static inline __attribute__((always_inline)) bool is_a(mp_obj_t object, const void *type) {
    return mp_obj_is_obj(object) && ((mp_obj_base_t *)object)->type == type;
}

void *new_matrix(size_t floats) {
    size_t size = sizeof(matrix_t) + floats * sizeof(float);
    matrix_t *m = m_malloc(size);
    mp_fun_table.memset_(m, 0, size);
    m->type = &matrix_type;
    return m;
}

void *new_bool(bool value) {
    return mp_obj_new_bool(value);
}

void *new_int(int value) {
    return MP_OBJ_NEW_SMALL_INT(value);
}

void *new_pair(int first, int second) {
    mp_obj_t items[] = {new_int(first), new_int(second)};
    return mp_obj_new_tuple(2, items);
}

void *new_float(const float *value) {
    return mp_binary_get_val_array('f', (void *)value, 0);
}

void store_float(float *target, void *object) {
    mp_binary_set_val_array('f', target, 0, object);
}

void move_bytes(void *to, const void *from, size_t size) {
    mp_fun_table.memmove_(to, from, size);
}

bool is_bytes(void *object) {
    return is_a(object, bytes_type);
}

buffer_t get_buffer(void *object, bool writable) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(object, &info, writable ? MP_BUFFER_WRITE : MP_BUFFER_READ);
    if (info.typecode != 'B' && info.typecode != BYTEARRAY_TYPECODE) {
        wrong_type();
    }
    return (buffer_t){info.buf, info.len};
}

static void check(const kernel_obj_t *kernel, size_t count, const mp_obj_t *given,
                  argument_t *arguments) {
    if (count != kernel->count) {
        wrong_type();
    }
    for (size_t n = 0; n < count; n++) {
        char kind = kernel->signature[n];
        mp_obj_t object = arguments[n].object = given[n];
        if (is_a(object, &matrix_type)) {
            if (kind == 'm' || (kind == 'M' && arguments[n].matrix->writable)) {
                continue;
            }
        } else if (kind == 'o') {
            continue;
        } else if (kind == 'n' && mp_obj_is_small_int(object)) {
            need_range((mp_uint_t)MP_OBJ_SMALL_INT_VALUE(object) <= MAX_NUMBER);
            arguments[n].number = (int)MP_OBJ_SMALL_INT_VALUE(object);
            continue;
        }
        wrong_type();
    }
}

static mp_obj_t call(mp_obj_t self, size_t count, size_t keywords, const mp_obj_t *given) {
    const kernel_obj_t *kernel = self;
    argument_t arguments[MAX_ARGUMENTS];
    if (keywords) {
        wrong_type();
    }
    check(kernel, count, given, arguments);
    mp_obj_t result = kernel->function(arguments);
    return result ? result : mp_const_none;
}

// A step that is not a kernel. Its first argument is the function.
static void *call_python(const argument_t *arguments) {
    const mp_obj_t *objects = (const mp_obj_t *)arguments;
    return mp_call_function_n_kw(objects[0], arguments[-1].number - 1, 0, objects + 1);
}

// From one flat tuple: for each step the function, the count of its arguments, and those.
static void *k_flat_plan(const argument_t *arguments) {
    if (!is_a(arguments[0].object, tuple_type)) {
        wrong_type();
    }
    const mp_obj_tuple_t *flat = arguments[0].object;
    size_t words = flat->len + 1;
    for (size_t at = 0, count; at < flat->len; at += 2 + count) {
        if (flat->len - at < 2 || !mp_obj_is_small_int(flat->items[at + 1])) {
            wrong_type();
        }
        count = (size_t)MP_OBJ_SMALL_INT_VALUE(flat->items[at + 1]);
        need_range(count <= flat->len - at - 2 && count <= UINT8_MAX);
        words += !is_a(flat->items[at], &kernel_type);
    }
    plan_obj_t *plan = m_malloc(sizeof(plan_obj_t) + words * sizeof(argument_t));
    plan->base.type = (const mp_obj_type_t *)&plan_type;
    argument_t *word = plan->words;
    for (const mp_obj_t *step = flat->items; step != flat->items + flat->len;) {
        const size_t count = (size_t)MP_OBJ_SMALL_INT_VALUE(step[1]);
        if (is_a(step[0], &kernel_type)) {
            word[0].kernel = ((const kernel_obj_t *)step[0])->function;
            word[1].number = (int)count;
            check(step[0], count, step + 2, word + 2);
        } else {
            word[0].kernel = call_python;
            word[1].number = (int)count + 1;
            word[2].object = step[0];
            move_bytes(word + 3, step + 2, count * sizeof(mp_obj_t));
        }
        word += 2 + word[1].number;
        step += 2 + count;
    }
    word->kernel = NULL;
    return plan;
}

static void *k_run(const argument_t *arguments) {
    if (!is_a(arguments[0].object, &plan_type)) {
        wrong_type();
    }
    const plan_obj_t *plan = arguments[0].object;
    for (const argument_t *word = plan->words; word->kernel; word += 2 + word[1].number) {
        word->kernel(word + 2);
    }
    // The collector follows no pointer into a block's middle, and a step may drop the last other.
    __asm__ volatile("" : : "r"(plan));
    return NULL;
}

static __attribute__((noinline)) void define(qstr name, kernel_t *function, const char *signature) {
    kernel_obj_t *kernel = m_malloc(sizeof(kernel_obj_t));
    kernel->base.type = (const mp_obj_type_t *)&kernel_type;
    kernel->function = function;
    kernel->signature = signature;
    for (kernel->count = 0; *signature; signature++) {
        kernel->count++;
    }
    mp_store_global(name, kernel);
}

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args) {
    MP_DYNRUNTIME_INIT_ENTRY

    bytes_type = &mp_type_bytes;
    tuple_type = &mp_type_tuple;
    matrix_type.base.type = kernel_type.base.type = plan_type.base.type = &mp_type_type;
    matrix_type.name = MP_QSTR_Matrix;
    kernel_type.name = MP_QSTR_function;
    plan_type.name = MP_QSTR_flat_plan;
    MP_OBJ_TYPE_SET_SLOT(&kernel_type, call, call, 0);
    mp_store_global(MP_QSTR_Matrix, &matrix_type);
    prepare_crc();

    define(MP_QSTR_zeros, k_zeros, "nn");
    define(MP_QSTR_from_bytes, k_from_bytes, "onnn");
    define(MP_QSTR_shape, k_shape, "m");
    define(MP_QSTR_rows, k_rows, "mnn");
    define(MP_QSTR_columns, k_columns, "mnn");
    define(MP_QSTR_transposed, k_transposed, "m");
    define(MP_QSTR_reshaped, k_reshaped, "mnn");
    define(MP_QSTR_diagonal, k_diagonal, "m");
    define(MP_QSTR_element, k_get, "mnn");
    define(MP_QSTR_put, k_put, "Mnno");
    define(MP_QSTR_exceeds, k_exceeds, "mm");
    define(MP_QSTR_finite, k_finite, "m");
    define(MP_QSTR_argmax, k_argmax, "m");
    define(MP_QSTR_copy, k_copy, "Mm");
    define(MP_QSTR_add, k_add, "Mmm");
    define(MP_QSTR_subtract, k_subtract, "Mmm");
    define(MP_QSTR_multiply, k_multiply, "Mmm");
    define(MP_QSTR_divide, k_divide, "Mmm");
    define(MP_QSTR_multiply_add, k_multiply_add, "Mmm");
    define(MP_QSTR_minimum, k_minimum, "Mmm");
    define(MP_QSTR_maximum, k_maximum, "Mmm");
    define(MP_QSTR_greater, k_greater, "Mmm");
    define(MP_QSTR_absolute, k_absolute, "Mm");
    define(MP_QSTR_sqrt, k_sqrt, "Mm");
    define(MP_QSTR_log, k_log, "Mm");
    define(MP_QSTR_exp, k_exp, "Mm");
    define(MP_QSTR_tanh, k_tanh, "Mm");
    define(MP_QSTR_asinh, k_asinh, "Mm");
    define(MP_QSTR_sigmoid, k_sigmoid, "Mm");
    define(MP_QSTR_total, k_total, "Mm");
    define(MP_QSTR_total_product, k_total_product, "Mmm");
    define(MP_QSTR_largest, k_largest, "Mm");
    define(MP_QSTR_smallest, k_smallest, "Mm");
    define(MP_QSTR_product, k_product, "Mmm");
    define(MP_QSTR_add_product, k_add_product, "Mmm");
    define(MP_QSTR_subtract_product, k_subtract_product, "Mmm");
    define(MP_QSTR_solve, k_solve, "MMm");
    define(MP_QSTR_whiten, k_whiten, "MMm");
    define(MP_QSTR_take, k_take, "Mmo");
    define(MP_QSTR_dense, k_dense, "Mmmm");
    define(MP_QSTR_apply_layer, k_apply_layer, "Mmo");
    define(MP_QSTR_gru, k_gru, "Mmm");
    define(MP_QSTR_recur, k_recur, "Mmm");
    define(MP_QSTR_biquads, k_biquads, "MmM");
    define(MP_QSTR_unpack, k_unpack, "Monnn");
    define(MP_QSTR_pack, k_pack, "onnmn");
    define(MP_QSTR_copy_bytes, k_copy_bytes, "onnonnnn");
    define(MP_QSTR_copy_run, k_copy_run, "ononn");
    define(MP_QSTR_append_crc, k_append_crc, "onn");
    define(MP_QSTR_flat_plan, k_flat_plan, "o");
    define(MP_QSTR_run, k_run, "o");

    MP_DYNRUNTIME_INIT_EXIT
}
