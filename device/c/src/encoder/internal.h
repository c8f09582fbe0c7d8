/* What the encoder, its modes and its sender share. */
#ifndef CHAINSKETCH_INTERNAL_H
#define CHAINSKETCH_INTERNAL_H

#include "../chainsketch.h"

/* A frame's flags (shared/frames.md). */
enum {
    CSK_END = 1,
    CSK_LAST = 2,
    CSK_STREAM = 8,
    CSK_MIXED = 16,
    CSK_LATE = 128,
    CSK_SPLIT = 256,
    CSK_CONTINUED = 0x4000 /* never sent: the frame starts with the rest of a split row */
};

/* The largest time or count that a frame carries. As a time, it means unknown. */
#define CSK_MOST UINT32_C(0x3FFFFFFF)

struct chainsketch_mode {
    uint8_t profile;
    uint8_t size; /* of a counter in the bank, in bytes; 0 in a stream mode */
    uint32_t largest; /* value of a counter that can overflow */
    csk_init_function *init;
    csk_locate_function *locate;
    /* Take the update that the kernel has located. False if it was dropped. */
    bool (*take)(chainsketch *encoder, int32_t value);
    /* Send the next frame, if there is one, of a window that is due. The frame must be free. */
    void (*send_next)(chainsketch *encoder);
    csk_fits_function *fits;
    csk_add_function *add;
    csk_column_function *column;
};

/* plan.c */

/* Check a plan, set up the kernel, and lay out the memory: tables, then counters, then the frame.
 * The counters and the frame are zeroed. */
chainsketch_status csk_lay_out(chainsketch *encoder, const chainsketch_plan *plan, uint32_t *memory,
                               size_t memory_bytes);

/* encoder.c */

/* Make the window due if its period is up. `behind` says that the time was spent sending. */
void csk_keep_period(chainsketch *encoder, bool behind);
/* End the open window, keeping what its frames need in the `ended_` fields, and open the next. */
void csk_close_window(chainsketch *encoder);

/* stream.c */

/* Put the records of the update that the kernel has located, with zeros in place of the words
 * before `start` and from `stop` on. */
void csk_put_bit_tests(chainsketch *encoder, int32_t value, size_t start, size_t stop);

/* sender.c */

/* The sum of two times or counts, up to CSK_MOST. */
uint32_t csk_saturating_sum(uint32_t a, uint32_t b);
/* Write the frame's start. False if that leaves less than `least_room` for records. */
bool csk_start_frames(csk_sender *sender, const chainsketch_plan *plan,
                      const chainsketch_options *options, uint32_t rows, size_t least_room);
/* Bring `now` and the stopwatches up to date. */
void csk_read_clock(csk_sender *sender);
/* How many bytes a word takes in a frame. */
size_t csk_word_bytes(uint32_t word);
void csk_put_word(csk_sender *sender, uint32_t word);
/* Send the records put so far, which cover the rows from `first` up to `end`. A frame that ends a
 * window needs the window's length. */
void csk_send(csk_sender *sender, uint32_t first, uint32_t end, uint16_t flags, uint32_t dropped);
void csk_set_length(csk_sender *sender, uint32_t length_ms);
/* Do what the held frame needs now, without waiting. True if the frame is free. */
bool csk_step(csk_sender *sender);
/* Wait for the frame to be free, unless the host is absent. That costs one wait in all. */
bool csk_wait(csk_sender *sender);
/* Give an absent host one more copy of the frame, and the time to answer it. */
void csk_probe(csk_sender *sender);

static inline size_t csk_room(const csk_sender *sender) {
    return (size_t)(sender->limit - sender->at);
}

#endif
