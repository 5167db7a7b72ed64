// As much of MicroPython as the native module uses, serving bare.py in words on standard streams.
// With LINKED it is compiled together with the module; otherwise it is sent a loaded .mpy.
#include "py/dynruntime.h"

enum { START, NEW_BYTES, NEW_BYTEARRAY, NEW_WORDS, NEW_FLOAT, NEW_TUPLE, CALL, READ, FORGET };
enum { NO_ERROR, VALUE_ERROR, TYPE_ERROR };
enum { NONE, FALSE, TRUE };

typedef mp_obj_t entry_t(mp_obj_fun_bc_t *self, size_t count, size_t keywords, mp_obj_t *given);

#ifdef LINKED
void *malloc(size_t size);
void free(void *memory);
long read(int stream, void *data, size_t size), write(int stream, const void *data, size_t size);
_Noreturn void exit(int status);
entry_t mpy_init;
#define transfer(stream, data, size) (stream ? write(1, data, size) : read(0, data, size))
#else
static long system_call(int number, int stream, void *data, size_t size) {
#ifdef __XTENSA__
    register long result __asm__("a2") = number;
    register long first __asm__("a6") = stream, second __asm__("a3") = (long)data;
    register long third __asm__("a4") = size;
    __asm__ volatile(".byte 0, 0x50, 0" : "+r"(result) : "r"(first), "r"(second), "r"(third) : "memory");
#else
    register long result __asm__("r0") = stream, second __asm__("r1") = (long)data;
    register long third __asm__("r2") = size;
    __asm__ volatile("svc 0" : "+r"(result) : "r"(second), "r"(third) : "memory");
#endif
    return result;
}
#define transfer(stream, data, size) system_call(12 + stream, stream, data, size)
uint32_t image[16384], heap[262144], heap_used, heap_kept;
#endif

typedef struct {
    const mp_obj_type_t *type;
    size_t size;
    uint8_t *data;
} blob_t;

mp_obj_type_t bytes_class, bytearray_class, words_class, float_class, tuple_class, errors[3];
mp_obj_base_t constants[3];
mp_obj_t globals[512], objects[4096];
void *allocations[8192];
size_t object_count, allocation_count, allocations_kept;

// Numbered after the names that are built in.
#define FOUR(n) n, n + 1, n + 2, n + 3
#define SIXTEEN(n) FOUR(n), FOUR(n + 4), FOUR(n + 8), FOUR(n + 12)
const uint16_t mp_native_qstr_table[] = {SIXTEEN(256), SIXTEEN(272), SIXTEEN(288), SIXTEEN(304)};

static void move(int stream, void *data, size_t size) {
    for (uint8_t *at = data; size;) {
        long moved = transfer(stream, at, size);
        if (moved <= 0) {
#ifdef LINKED
            exit(0);
#else
            system_call(118, 0, NULL, 0);
#endif
        }
        at += moved, size -= moved;
    }
}

static uint32_t receive(void) {
    uint32_t word;
    move(0, &word, 4);
    return word;
}

static void reply(uint32_t error, uint32_t value, const void *data, uint32_t size) {
    uint32_t head[] = {error, value, size};
    move(1, head, sizeof head);
    move(1, (void *)data, size);
}

static void *allocate(void *old, size_t size, bool may_move) {
#ifdef LINKED
    return allocations[allocation_count++] = malloc(size);
#else
    heap_used += (size + 3) / 4;
    return heap + heap_used - (size + 3) / 4;
#endif
}

static void *fill(void *to, int value, size_t size) {
    for (size_t n = 0; n < size; n++) {
        ((uint8_t *)to)[n] = value;
    }
    return to;
}

static void *copy(void *to, const void *from, size_t size) {
    for (size_t n = 0; n < size; n++) {
        size_t at = to < from ? n : size - 1 - n;
        ((uint8_t *)to)[at] = ((const uint8_t *)from)[at];
    }
    return to;
}

static blob_t *new_blob(const mp_obj_type_t *type, size_t size) {
    blob_t *blob = allocate(NULL, sizeof(blob_t), false);
    blob->type = type, blob->size = size, blob->data = allocate(NULL, size, false);
    return blob;
}

static mp_obj_t new_tuple(size_t count, const mp_obj_t *items) {
    mp_obj_tuple_t *tuple = allocate(NULL, sizeof(*tuple) + count * sizeof(mp_obj_t), false);
    tuple->base.type = &tuple_class, tuple->len = count;
    copy(tuple->items, items, count * sizeof(mp_obj_t));
    return tuple;
}

static const mp_obj_type_t *type_of(mp_const_obj_t object) {
    return mp_obj_is_obj(object) ? ((const mp_obj_base_t *)object)->type : NULL;
}

static _Noreturn void serve(void);

// An exception never returns, so the next request is served from here, deeper in the stack.
static __attribute__((noreturn)) void raise_error(const mp_obj_type_t *type, mp_rom_error_text_t why) {
    reply(type - errors, 0, NULL, 0);
    serve();
}

static mp_obj_t load_global(qstr name) {
    return name == MP_QSTR_bytes ? &bytes_class : errors + 1 + (name == MP_QSTR_TypeError);
}

static void store_global(qstr name, mp_obj_t value) {
    globals[name] = value;
}

static mp_obj_dict_t *swap_globals(mp_obj_dict_t *others) {
    return others;
}

static bool buffer_of(mp_obj_t object, mp_buffer_info_t *info, mp_uint_t flags) {
    const mp_obj_type_t *type = type_of(object);
    if (type != &bytearray_class && type != &words_class &&
        (type != &bytes_class || flags & MP_BUFFER_WRITE)) {
        raise_error(errors + TYPE_ERROR, NULL);
    }
    info->buf = ((blob_t *)object)->data, info->len = ((blob_t *)object)->size;
    info->typecode = type == &words_class ? 'I' : 'B';
    return true;
}

static mp_obj_t boxed_float(char code, void *value, size_t index) {
    blob_t *blob = new_blob(&float_class, 4);
    copy(blob->data, value, 4);
    return blob;
}

static void unbox_float(char code, void *target, size_t index, mp_obj_t value) {
    if (mp_obj_is_small_int(value)) {
        *(float *)target = (float)MP_OBJ_SMALL_INT_VALUE(value);
    } else if (type_of(value) == &float_class) {
        copy(target, ((blob_t *)value)->data, 4);
    } else {
        raise_error(errors + TYPE_ERROR, NULL);
    }
}

static mp_obj_t call_other(mp_obj_t function, size_t count, const mp_obj_t *given) {
    raise_error(errors + TYPE_ERROR, NULL);
}

const mp_fun_table_t mp_fun_table = {
    .const_none = constants + NONE,
    .const_false = constants + FALSE,
    .const_true = constants + TRUE,
    .swap_globals = swap_globals,
    .load_global = load_global,
    .store_global = store_global,
    .new_tuple = new_tuple,
    .call_function_n_kw = call_other,
    .memset_ = fill,
    .memmove_ = copy,
    .realloc_ = allocate,
    .raise_msg = raise_error,
    .get_buffer = buffer_of,
    .binary_get_val_array = boxed_float,
    .binary_set_val_array = unbox_float,
};

// An odd word is an integer, as in MicroPython. Otherwise it counts objects, or if negative, names.
static mp_obj_t receive_object(void) {
    int32_t word = receive();
    return word & 1 ? (mp_obj_t)(intptr_t)word : word < 0 ? globals[-word / 2] : objects[word / 2];
}

static void reply_object(mp_obj_t object) {
    if (mp_obj_is_small_int(object)) {
        reply(NO_ERROR, (uintptr_t)object, NULL, 0);
        return;
    }
    size_t handle = 0;
    while (handle < object_count && objects[handle] != object) {
        handle++;
    }
    objects[handle] = object;
    object_count += handle == object_count;
    bool is_float = type_of(object) == &float_class;
    reply(NO_ERROR, 2 * handle, is_float ? ((blob_t *)object)->data : NULL, is_float ? 4 : 0);
}

static void start(void) {
    static mp_module_context_t context;
    static mp_obj_fun_bc_t self;
    self.context = &context;
#ifdef LINKED
    entry_t *entry = mpy_init;
#else
    const void *places[] = {image, mp_native_qstr_table, &mp_fun_table};
    reply(NO_ERROR, 0, places, sizeof places);
    move(0, image, receive());
    entry_t *entry = (entry_t *)receive();
#endif
    entry(&self, 0, 0, NULL);
    allocations_kept = allocation_count;
#ifndef LINKED
    heap_kept = heap_used;
#endif
}

static void forget(void) {
    for (object_count = 0; object_count <= TRUE; object_count++) {
        objects[object_count] = constants + object_count;
    }
#ifdef LINKED
    while (allocation_count > allocations_kept) {
        free(allocations[--allocation_count]);
    }
#else
    heap_used = heap_kept;
#endif
}

static void serve_one(uint32_t request) {
    static mp_obj_t items[64];
    if (request == START || request == FORGET) {
        request == START ? start() : forget();
        reply(NO_ERROR, 1, NULL, 0);
    } else if (request == READ) {
        blob_t *blob = receive_object();
        if (blob->type == &tuple_class) {
            mp_obj_t *pair = ((mp_obj_tuple_t *)blob)->items;
            uint32_t words[] = {MP_OBJ_SMALL_INT_VALUE(pair[0]), MP_OBJ_SMALL_INT_VALUE(pair[1])};
            reply(NO_ERROR, 1, words, sizeof words);
        } else {
            reply(NO_ERROR, 1, blob->data, blob->size);
        }
    } else if (request == NEW_TUPLE || request == CALL) {
        size_t count = receive();
        for (size_t n = 0; n < count; n++) {
            items[n] = receive_object();
        }
        if (request == NEW_TUPLE) {
            reply_object(new_tuple(count, items));
        } else {
            reply_object(MP_OBJ_TYPE_GET_SLOT(type_of(*items), call)(*items, count - 1, 0, items + 1));
        }
    } else {
        mp_obj_type_t *types[] = {&bytes_class, &bytearray_class, &words_class, &float_class};
        blob_t *blob = new_blob(types[request - NEW_BYTES], receive());
        move(0, blob->data, blob->size);
        reply_object(blob);
    }
}

static void serve(void) {
    for (;;) {
        serve_one(receive());
    }
}

int main(void) {
    serve();
}
