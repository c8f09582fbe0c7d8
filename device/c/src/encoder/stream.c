/* The stream modes: hold only the seed, and send each update's words and rows. */
#include "internal.h"

/* Add the previous record's words to the update's other rows. */
static void repeat_record(chainsketch *encoder) {
    for (unsigned trial = 1; trial < encoder->kernel.trials; trial++)
        csk_put_word(&encoder->sender, 2 * encoder->kernel.touched[trial] + 1);
}

void csk_put_bit_tests(chainsketch *encoder, int32_t value, size_t start, size_t stop) {
    const csk_kernel *kernel = &encoder->kernel;
    csk_put_word(&encoder->sender, 2 * kernel->touched[0]);
    for (unsigned i = 0; i < kernel->width; i++) {
        bool included = i >= start && i < stop && csk_bits_has(kernel, i);
        csk_put_word(&encoder->sender, included ? (uint32_t)value : 0);
    }
    repeat_record(encoder);
}

static void send_next(chainsketch *encoder) {
    uint16_t flags = encoder->flags;
    uint32_t dropped = encoder->dropped;
    if (encoder->due) {
        csk_close_window(encoder);
        flags = encoder->ended_flags;
    }
    csk_send(&encoder->sender, 0, encoder->kernel.rows, flags | CSK_STREAM, dropped);
}

/* A window that is due ends with a full frame, since `poll` might never find the frame free. */
static bool end_update(chainsketch *encoder) {
    if (csk_room(&encoder->sender) < encoder->update_bytes) send_next(encoder);
    return true;
}

static bool take_bit_tests(chainsketch *encoder, int32_t value) {
    if (!csk_wait(&encoder->sender)) return false;
    csk_put_bit_tests(encoder, value, 0, encoder->kernel.width);
    return end_update(encoder);
}

static bool take_residues(chainsketch *encoder, int32_t value) {
    if (!csk_wait(&encoder->sender)) return false;
    const csk_kernel *kernel = &encoder->kernel;
    int32_t *words = kernel->bank;
    encoder->mode->column(kernel, value, words);
    /* Power sums have a record for every row. */
    for (unsigned row = 0; row < (kernel->touched ? 1 : kernel->trials); row++) {
        csk_put_word(&encoder->sender, 2 * (kernel->touched ? kernel->touched[0] : row));
        for (unsigned i = 0; i < kernel->width; i++)
            csk_put_word(&encoder->sender, (uint32_t)*words++);
    }
    if (kernel->touched) repeat_record(encoder);
    return end_update(encoder);
}

const chainsketch_mode chainsketch_stream_compact = {
    .profile = CSK_COMPACT,
    .init = csk_init_trials,
    .locate = csk_locate_rows,
    .take = take_bit_tests,
    .send_next = send_next,
};

const chainsketch_mode chainsketch_stream_exact = {
    .profile = CSK_EXACT,
    .init = csk_exact_init,
    .locate = csk_locate_rows,
    .take = take_residues,
    .send_next = send_next,
    .column = csk_exact_column,
};

const chainsketch_mode chainsketch_stream_powersum = {
    .profile = CSK_POWERSUM,
    .init = csk_powersum_init,
    .locate = csk_scramble,
    .take = take_residues,
    .send_next = send_next,
    .column = csk_powersum_column,
};
