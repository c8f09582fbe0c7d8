/* Runs the shared vectors, which test_c_library.py writes to cases.h, and prints the results. */
#include <chainsketch.h>
#include <string.h>

#include "console.h"

#define COUNT(array) (sizeof array / sizeof *array)

typedef struct {
    uint64_t key;
    int32_t value;
} update;

typedef struct {
    chainsketch_plan plan;
    size_t memory_bytes;
    const update *updates;
    size_t update_count;
} sketch_case;

typedef struct {
    const uint32_t *words;
    size_t count;
} frame_case;

#include "cases.h"

enum { UNUSED = 0xA5 };

static chainsketch encoder;
static uint32_t memory[MOST_MEMORY_BYTES / 4 + 4];

static void check(bool right) {
    if (!right) print_character('!');
}

static void run_sketch(const sketch_case *each) {
    const chainsketch_link link = {.write = print_frame, .milliseconds = no_time};
    const chainsketch_options options = {.board = UINT32_C(1) << 31, .boot = 1, .one_way = true};
    size_t bytes = each->memory_bytes;
    memset(memory, UNUSED, sizeof memory);
    check(chainsketch_init(&encoder, &each->plan, &link, &options, memory, bytes - 1) ==
          CHAINSKETCH_TOO_SMALL);
    check(!chainsketch_init(&encoder, &each->plan, &link, &options, memory, bytes));
    for (size_t i = 0; i < each->update_count; i++)
        check(!chainsketch_update(&encoder, each->updates[i].key, each->updates[i].value));
    check(!chainsketch_close(&encoder));
    for (size_t i = bytes; i < sizeof memory; i++) check(((uint8_t *)memory)[i] == UNUSED);
}

static void run_frame(const frame_case *each) {
    uint8_t *frame = (uint8_t *)memory, *at = frame + 2;
    frame[0] = 0;
    frame[1] = 0xFF;
    for (size_t i = 0; i < each->count; i++) at = csk_put(at, each->words[i]);
    print_frame(NULL, frame, (size_t)(csk_seal(at, csk_crc(0, frame + 1, at)) - frame));
}

void run(void) {
    for (size_t i = 0; i < COUNT(sketches); i++) {
        run_sketch(sketches + i);
        print_character(';');
    }
    for (size_t i = 0; i < COUNT(frames); i++) run_frame(frames + i);
    for (size_t i = 0; i < COUNT(seeds); i++) {
        const csk_kernel kernel = {.seed = csk_mix(seeds[i][0])};
        check(csk_word(&kernel, seeds[i][1], seeds[i][2]) == seeds[i][3]);
    }
}
