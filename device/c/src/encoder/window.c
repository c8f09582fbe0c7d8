/* The window modes: add updates to a bank of counters, and send its rows when the window ends.
 *
 * A sweep moves the rows that are not zero into frames, in order. Updates wait for it. It zeroes
 * what it sends, so if the host is absent it can be given up: the next sweep sends the rest. */
#include "../kernel/fields.h"
#include "internal.h"

static CSK_SMALL_ON_AVR uint8_t *row_at(const chainsketch *encoder, size_t row) {
    return (uint8_t *)encoder->kernel.bank + row * encoder->kernel.width * encoder->mode->size;
}

static bool is_zero(const chainsketch *encoder, size_t row) {
    size_t width = encoder->kernel.width;
    return csk_find(row_at(encoder, row), encoder->mode->size, 0, width) == width;
}

/* Move a row into the frame, unless it would be better in the next. A row that is too long even for
 * an empty frame is split: the words that do not fit stay in the bank. */
static bool move_row(chainsketch *encoder, size_t row) {
    csk_sender *sender = &encoder->sender;
    unsigned size = encoder->mode->size, width = encoder->kernel.width;
    uint8_t *counters = row_at(encoder, row);
    if (sender->at != sender->records) {
        size_t bytes = csk_word_bytes(2 * (uint32_t)row);
        for (unsigned i = 0; i < width; i++)
            bytes += csk_word_bytes((uint32_t)csk_load(counters, size, i));
        if (bytes > csk_room(sender)) return false;
    }
    csk_put_word(sender, 2 * (uint32_t)row);
    sender->at = csk_pack(sender->at, sender->limit, counters, size, width);
    return true;
}

static void send_next(chainsketch *encoder) {
    if (!encoder->sweeping) {
        csk_close_window(encoder);
        encoder->sweeping = true;
        encoder->sweep_row = 0;
        encoder->split = false;
    }
    size_t first = encoder->sweep_row, row = first, rows = (size_t)encoder->kernel.rows;
    uint16_t flags = encoder->ended_flags | (encoder->split ? CSK_SPLIT | CSK_CONTINUED : 0);
    encoder->split = false;
    for (; row < rows; row++) {
        if (is_zero(encoder, row)) continue;
        if (!move_row(encoder, row)) break;
        encoder->split = !is_zero(encoder, row);
        if (encoder->split) break;
    }
    encoder->sweep_row = row;
    if (encoder->split) flags |= CSK_SPLIT;
    if (row < rows) {
        flags &= (uint16_t) ~(CSK_END | CSK_LAST);
    } else {
        encoder->sweeping = false;
        encoder->taken = 0;
    }
    csk_send(&encoder->sender, (uint32_t)first, (uint32_t)row + encoder->split, flags,
             encoder->ended_dropped);
}

/* Free the bank for updates. If the host is absent, the window that was being sent joins the open
 * one, and will end again. */
static void finish_sweep(chainsketch *encoder) {
    csk_sender *sender = &encoder->sender;
    while (encoder->sweeping && csk_wait(sender)) send_next(encoder);
    if (encoder->sweeping) {
        encoder->sweeping = false;
        encoder->due = true;
        encoder->flags |= encoder->ended_flags & CSK_MIXED;
        encoder->dropped = csk_saturating_sum(encoder->dropped, encoder->ended_dropped);
        sender->open_ms = csk_saturating_sum(sender->open_ms, encoder->ended_ms);
    }
    csk_keep_period(encoder, true);
}

/* For counters that cannot overflow. */
static bool take_residues(chainsketch *encoder, int32_t value) {
    if (encoder->sweeping) finish_sweep(encoder);
    encoder->mode->add(&encoder->kernel, value);
    return true;
}

/* Send what the frame holds as a sweep of its own, ahead of the window's other rows. It is marked
 * as mixed, because the host would have no whole row if the window ended here. */
static void send_early(chainsketch *encoder) {
    csk_send(&encoder->sender, 0, encoder->kernel.rows, encoder->flags | CSK_MIXED,
             encoder->dropped);
}

/* Send as many of the update's rows as fit one frame, so that they start again from zero. */
static void send_touched_rows(chainsketch *encoder) {
    for (unsigned trial = 0; trial < encoder->kernel.trials; trial++) {
        size_t row = (size_t)encoder->kernel.touched[trial];
        if (!is_zero(encoder, row) && !move_row(encoder, row)) break;
    }
    send_early(encoder);
}

/* Send an update that no counter can hold. A frame has as many of its words as are sure to fit. */
static bool send_large_value(chainsketch *encoder, int32_t value) {
    csk_sender *sender = &encoder->sender;
    size_t spare = (size_t)(sender->limit - sender->records) - encoder->update_bytes;
    size_t count = 1 + spare / (CSK_WORD_BYTES - 1);
    for (size_t start = 0; start < encoder->kernel.width; start += count) {
        if (!csk_wait(sender)) {
            if (start) encoder->flags |= CSK_MIXED; /* the host may have a part of it */
            return false;
        }
        csk_put_bit_tests(encoder, value, start, start + count);
        send_early(encoder);
    }
    return true;
}

static bool fits(chainsketch *encoder, int32_t value) {
    uint32_t magnitude = csk_magnitude(value), largest = encoder->mode->largest;
    if (magnitude <= largest - encoder->taken) { /* so no counter is near its limit */
        encoder->taken += magnitude;
        return true;
    }
    encoder->taken = largest;
    return encoder->mode->fits(&encoder->kernel, value);
}

static bool take_bit_tests(chainsketch *encoder, int32_t value) {
    if (encoder->sweeping) finish_sweep(encoder);
    bool may_end = true;
    while (!fits(encoder, value)) {
        if (!csk_wait(&encoder->sender)) return false;
        if (encoder->due && may_end) { /* `poll` might never find the frame free */
            may_end = false;
            send_next(encoder);
            finish_sweep(encoder);
        } else if (csk_magnitude(value) > encoder->mode->largest) {
            return send_large_value(encoder, value);
        } else {
            send_touched_rows(encoder);
        }
    }
    encoder->mode->add(&encoder->kernel, value);
    return true;
}

#define COMPACT_MODE(BITS)                                                                         \
    {                                                                                              \
        .profile = CSK_COMPACT, .size = BITS / 8, .largest = INT##BITS##_MAX,                      \
        .init = csk_init_trials, .locate = csk_locate_rows, .take = take_bit_tests,                \
        .send_next = send_next, .fits = csk_bits##BITS##_fits, .add = csk_bits##BITS##_add,        \
    }

const chainsketch_mode chainsketch_window_compact8 = COMPACT_MODE(8);
const chainsketch_mode chainsketch_window_compact16 = COMPACT_MODE(16);
const chainsketch_mode chainsketch_window_compact32 = COMPACT_MODE(32);

const chainsketch_mode chainsketch_window_exact = {
    .profile = CSK_EXACT,
    .size = 4,
    .init = csk_exact_init,
    .locate = csk_locate_rows,
    .take = take_residues,
    .send_next = send_next,
    .add = csk_exact_add,
};

const chainsketch_mode chainsketch_window_powersum = {
    .profile = CSK_POWERSUM,
    .size = 4,
    .init = csk_powersum_init,
    .locate = csk_scramble,
    .take = take_residues,
    .send_next = send_next,
    .add = csk_powersum_add,
};
