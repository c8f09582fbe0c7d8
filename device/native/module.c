/* The C kernel as a MicroPython native module. kernels/kernel.pyi says what its methods do.
 *
 * The module's code is loaded into the heap, so this file is written to be small: one function
 * converts the arguments of every method, and the types are filled in at run time. It has no
 * static variables, which some firmware does not protect from the garbage collector. */
#include "py/dynruntime.h"

#include "py/objint.h"

/* One translation unit, so that the compiler drops whatever this family does not use. */
#include "family.h"
#include "kernel/bit_tests.c"
#include "kernel/cache.h"
#include "kernel/exact.c"
#include "kernel/fields.c"
#include "kernel/hash.c"
#include "kernel/packing.c"
#include "kernel/powersum.c"

enum { STORE_KEY, FAST_PATHS, ACCEPTS, HOLD, ADD, SETTLE, COLUMN, FIND, PUT, PACK, SEAL, METHODS };
enum { MOST_ARGUMENTS = 6 };

enum { GATE_STATE, GATE_TIME, GATE_QUIET_MS, GATE_RESULT };
enum { GATE_OPEN = 1, GATE_BUSY = 2 };

typedef struct {
    mp_obj_empty_type_t head;
    const void *call, *attribute;
} type_t;

typedef struct {
    mp_obj_base_t base;
    const mp_obj_type_t *int_type;
    bool wide_digits;
    csk_cache cache;
    mp_obj_t bank, factory; /* for the garbage collector to see */
    type_t type;
} kernel_t;

/* The fast `update` or `poll`. */
typedef struct {
    mp_obj_base_t base;
    kernel_t *kernel;
    volatile int32_t *gate;
    mp_obj_t slow, ticks_ms;
    type_t type;
} fast_t;

/* The module's `create`. */
typedef struct {
    mp_obj_base_t base;
    mp_obj_t code; /* keeps the machine code and its names from the garbage collector */
    type_t type;
} factory_t;

/* The compiler may call this. */
__attribute__((used)) void *memset(void *start, int byte, size_t size) {
    return mp_fun_table.memset_(start, byte, size);
}

/* A tuple's memory serves, because that call raises MemoryError by itself. */
static CSK_NEVER_INLINE void *new_zeros(size_t size) {
    return memset(mp_obj_new_tuple((size - 1) / sizeof(mp_obj_t), NULL), 0, size);
}

/* A new object of a type of its own, which is the last of its fields. */
static CSK_NEVER_INLINE void *new_callable(size_t size, const void *call) {
    mp_obj_base_t *object = new_zeros(size);
    type_t *type = (type_t *)((uint8_t *)object + size) - 1;
    type->head.base.type = &mp_type_type;
    type->head.name = MP_QSTR_object;
    type->head.slot_index_call = 1;
    type->call = call;
    object->type = (const mp_obj_type_t *)type;
    return object;
}

static CSK_NEVER_INLINE bool get_buffer(mp_obj_t object, mp_buffer_info_t *buffer) {
    return mp_get_buffer(object, buffer, MP_BUFFER_READ);
}

/* Keys */

/* MicroPython has no call that reads a long integer quickly, so this reads its digits, 16 bits at a
 * time. A digit has 16 or 32 bits, as the firmware chose. `create` finds out which. */
static bool read_long(const mp_obj_int_t *object, bool wide_digits, uint64_t *key) {
    const mpz_t *number = &object->mpz;
    if (number->neg || number->len > 4u >> wide_digits) return false;
    uint64_t sum = 0;
    for (size_t i = number->len << wide_digits; i--;)
        sum = sum << 16 | ((const uint16_t *)number->dig)[i];
    *key = sum;
    return true;
}

static bool read_bytes(mp_obj_t object, uint64_t *key) {
    mp_buffer_info_t buffer;
    if (!get_buffer(object, &buffer) || buffer.len - 1 >= 8) return false;
    if (buffer.typecode != 'B' && buffer.typecode != BYTEARRAY_TYPECODE) return false;
    uint64_t sum = 0;
    for (size_t i = 0; i < buffer.len; i++) sum = sum << 8 | ((const uint8_t *)buffer.buf)[i];
    *key = sum;
    return true;
}

static CSK_NEVER_INLINE bool read_key(const kernel_t *self, mp_obj_t object, uint64_t *key) {
    if (mp_obj_is_small_int(object)) {
        if (MP_OBJ_SMALL_INT_VALUE(object) < 0) return false;
        *key = (mp_uint_t)MP_OBJ_SMALL_INT_VALUE(object);
    } else {
        if (!mp_obj_is_obj(object)) return false;
        const mp_obj_type_t *type = ((const mp_obj_base_t *)object)->type;
        if (type == &mp_type_str) return false;
        bool read = type == self->int_type ? read_long(object, self->wide_digits, key)
                                           : read_bytes(object, key);
        if (!read) return false;
    }
    return csk_is_key(&self->cache.kernel, (uint32_t)*key, (uint32_t)(*key >> 32));
}

/* Every supported processor is little-endian, so an array "Q" is pairs of a low and a high word. */
static size_t key_words(const kernel_t *self) { return self->cache.slot_words - 1; }

static bool store_key(const kernel_t *self, uint32_t *keys, size_t at, mp_obj_t object) {
    uint64_t key;
    if (object == mp_const_true || object == mp_const_false)
        object = MP_OBJ_NEW_SMALL_INT(object == mp_const_true);
    if (!read_key(self, object, &key)) return false;
    keys += at * key_words(self);
    keys[0] = (uint32_t)key;
    if (key_words(self) == 2) keys[1] = (uint32_t)(key >> 32);
    return true;
}

/* The fast paths */

static mp_obj_t fast_update(mp_obj_t self_in, size_t count, size_t keywords, const mp_obj_t *args) {
    const fast_t *self = self_in;
    mp_obj_t value_in = count == 2 ? args[1] : MP_OBJ_NEW_SMALL_INT(1);
    mp_int_t value = MP_OBJ_SMALL_INT_VALUE(value_in);
    uint64_t key;
    if (!keywords && count - 1 < 2 && mp_obj_is_small_int(value_in) && value == (int32_t)value &&
        read_key(self->kernel, args[0], &key) && self->gate[GATE_STATE] == GATE_OPEN) {
        self->gate[GATE_STATE] = GATE_BUSY;
        __asm__ volatile("" ::: "memory"); /* an interrupt must find the gate busy throughout */
        bool taken = csk_cache_add(&self->kernel->cache, key, key >> 32, value);
        __asm__ volatile("" ::: "memory");
        self->gate[GATE_STATE] = GATE_OPEN;
        if (taken) return mp_const_true;
    }
    return mp_call_function_n_kw(self->slow, count, keywords, args);
}

static mp_obj_t fast_poll(mp_obj_t self_in, size_t count, size_t keywords, const mp_obj_t *args) {
    const fast_t *self = self_in;
    uint32_t now = MP_OBJ_SMALL_INT_VALUE(mp_call_function_n_kw(self->ticks_ms, 0, 0, args));
    int32_t elapsed = now - self->gate[GATE_TIME];
    if (!count && !keywords && elapsed >= 0 && elapsed < self->gate[GATE_QUIET_MS])
        return mp_obj_new_bool(self->gate[GATE_RESULT]);
    return mp_call_function_n_kw(self->slow, count, keywords, args);
}

static mp_obj_t fast_paths(kernel_t *self, int32_t *gate, const mp_obj_t *functions) {
    mp_obj_t pair[2];
    for (size_t i = 0; i < 2; i++) {
        fast_t *fast = pair[i] = new_callable(sizeof(fast_t), i ? fast_poll : fast_update);
        fast->kernel = self;
        fast->gate = gate;
        fast->slow = functions[i];
        fast->ticks_ms = functions[2];
    }
    return mp_obj_new_tuple(2, pair);
}

/* Batches */

/* An argument of a method: an array, an integer in `len`, or neither. */
typedef mp_buffer_info_t argument_t;

static CSK_NEVER_INLINE bool accepts(const kernel_t *self, const argument_t *keys,
                                     const argument_t *values, size_t start, size_t stop) {
    size_t words = key_words(self);
    if (keys->typecode != (words == 2 ? 'Q' : 'I') || stop > keys->len / 4 >> (words - 1))
        return false;
    if (values && (values->typecode != 'i' || stop > values->len / 4)) return false;
    if (start > stop) return false;
    uint32_t top_bits = 0;
    const uint32_t *key = (const uint32_t *)keys->buf + words - 1, *end = key + stop * words;
    for (key += start * words; key != end; key += words) top_bits |= *key;
    return top_bits <= self->cache.kernel.mask;
}

static CSK_NEVER_INLINE size_t add(kernel_t *self, const uint32_t *keys, const int32_t *values,
                                   size_t at, size_t stop) {
    size_t words = key_words(self);
    for (keys += at * words; at < stop; at++, keys += words) {
        uint32_t high = words == 2 ? keys[1] : 0;
        if (!csk_cache_add(&self->cache, keys[0], high, values ? values[at] : 1)) break;
    }
    return at;
}

static void column(kernel_t *self, const uint32_t *keys, const int32_t *values, size_t at,
                   int32_t *words, uint32_t *rows) {
    csk_kernel *kernel = &self->cache.kernel;
    keys += at * key_words(self);
    uint32_t high = key_words(self) == 2 ? keys[1] : 0;
    int32_t value = values ? values[at] : 1;
    csk_cache_note(&self->cache, keys[0], high, value);
    CSK_LOCATE(kernel, keys[0], high);
    FAMILY_COLUMN(kernel, value, words);
    for (size_t i = 0; i < kernel->trials; i++)
        rows[i] = FAMILY_PROFILE == CSK_POWERSUM ? i : kernel->touched[i];
}

/* The kernel object */

/* A bank has the family's counters, but a column has 32-bit words. */
static unsigned counter_size(const argument_t *counters) {
    return CSK_SIZE == 2 && counters->typecode == 'h' ? 2 : 4;
}

/* Only the encoder calls methods, so their arguments are not checked. */
static mp_obj_t call_method(mp_obj_t self_in, size_t count, size_t keywords, const mp_obj_t *args) {
    kernel_t *self = self_in;
    size_t method = MP_OBJ_SMALL_INT_VALUE(*args++);

    /* The key of `store_key` and the functions of `fast_paths` are used as they are. */
    size_t converted = method <= FAST_PATHS ? 2 - method : count - 1;
    argument_t a[MOST_ARGUMENTS];
    for (size_t i = 0; i < converted; i++) {
        a[i].buf = NULL;
        a[i].typecode = 0;
        a[i].len = MP_OBJ_SMALL_INT_VALUE(args[i]);
        if (mp_obj_is_small_int(args[i]) || get_buffer(args[i], &a[i])) continue;
        a[i].len = method == PUT ? mp_obj_get_int_truncated(args[i]) : SIZE_MAX;
    }

    uint8_t *frame = a[0].buf;
    size_t result = 0;
    switch (method) {
    case STORE_KEY:
        return mp_obj_new_bool(store_key(self, a[0].buf, a[1].len, args[2]));
    case FAST_PATHS:
        return fast_paths(self, a[0].buf, args + 1);
    case ACCEPTS:
        return mp_obj_new_bool(
            accepts(self, &a[0], args[1] == mp_const_none ? NULL : &a[1], a[2].len, a[3].len));
    case HOLD:
        self->bank = args[0];
        self->cache.kernel.bank = a[0].buf;
        self->cache.kernel.first = a[1].len;
        self->cache.kernel.held = a[2].len - a[1].len;
        self->cache.wraps = mp_obj_is_true(args[3]);
        csk_cache_restart(&self->cache);
        return mp_const_none;
    case COLUMN:
        column(self, a[0].buf, a[1].buf, a[2].len, a[3].buf, a[4].buf);
        return mp_const_none;
    case SEAL:
        csk_seal(frame + a[1].len, csk_crc(0, frame + 1, frame + a[1].len));
        return mp_const_none;
    case ADD:
        result = add(self, a[0].buf, a[1].buf, a[2].len, a[3].len);
        break;
    case SETTLE:
        csk_cache_settle(&self->cache);
        result = self->cache.digest & 0x3FFFFFFF;
        break;
    case FIND:
        result = csk_find(a[0].buf, counter_size(&a[0]), a[1].len, a[2].len);
        break;
    case PUT:
        result = csk_put(frame + a[1].len, a[2].len) - frame;
        break;
    case PACK: {
        unsigned size = counter_size(&a[3]);
        uint8_t *counters = (uint8_t *)a[3].buf + a[4].len * size;
        result = csk_pack(frame + a[1].len, frame + a[2].len, counters, size, a[5].len) - frame;
    }
    }
    return MP_OBJ_NEW_SMALL_INT(result);
}

/* A method is the kernel itself, called with the method's number in place of `self`. */
static void load_attribute(mp_obj_t self_in, qstr name, mp_obj_t *found) {
    if (found[0] != MP_OBJ_NULL) return; /* nothing can be stored */
    const uint16_t names[METHODS] = {
        [STORE_KEY] = MP_QSTR_store_key, [FAST_PATHS] = MP_QSTR_fast_paths,
        [ACCEPTS] = MP_QSTR_accepts,     [HOLD] = MP_QSTR_hold,
        [ADD] = MP_QSTR_add,             [SETTLE] = MP_QSTR_settle,
        [COLUMN] = MP_QSTR_column,       [FIND] = MP_QSTR_find,
        [PUT] = MP_QSTR_put,             [PACK] = MP_QSTR_pack,
        [SEAL] = MP_QSTR_seal,
    };
    for (size_t method = 0; method < METHODS; method++) {
        if (names[method] == name) {
            found[0] = self_in;
            found[1] = MP_OBJ_NEW_SMALL_INT(method);
        }
    }
    if (name == MP_QSTR_name) found[0] = MP_OBJ_NEW_QSTR(MP_QSTR_native);
}

/* create(plan, slots, probe): the plan is an array "I", `slots` is the size of the cache, and the
 * probe is an integer of 64 bits. */
static mp_obj_t create(mp_obj_t factory, size_t count, size_t keywords, const mp_obj_t *args) {
    kernel_t *self = new_callable(sizeof(kernel_t), call_method);
    self->type.head.slot_index_attr = 2;
    self->type.attribute = load_attribute;
    self->factory = factory;

    const mp_obj_int_t *probe = args[2];
    self->int_type = probe->base.type;
    self->wide_digits = probe->mpz.len == 2;

    mp_buffer_info_t buffer;
    get_buffer(args[0], &buffer);
    const uint32_t *plan = buffer.buf;
    size_t plan_words = buffer.len / 4, slots = MP_OBJ_SMALL_INT_VALUE(args[1]);
    size_t words = csk_shape(&self->cache.kernel, plan, plan_words, FAMILY_PROFILE, CSK_SIZE);
    self->cache.slot_count = slots;
    self->cache.slot_words = self->cache.kernel.bits > 32 ? 3 : 2;
    size_t tables_at = slots * self->cache.slot_words;
    self->cache.slots = new_zeros(4 * (tables_at + words));
    FAMILY_INIT(&self->cache.kernel, plan, plan_words, self->cache.slots + tables_at);
    return self;
}

__attribute__((externally_visible)) mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t count,
                                                      size_t keywords, mp_obj_t *args) {
    MP_DYNRUNTIME_INIT_ENTRY
    factory_t *factory = new_callable(sizeof(factory_t), create);
    factory->code = self;
    mp_store_global(MP_QSTR_create, factory);
    MP_DYNRUNTIME_INIT_EXIT
}
