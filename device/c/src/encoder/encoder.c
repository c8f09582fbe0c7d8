/* The public functions, and when a window ends. */
#include "internal.h"

chainsketch_status chainsketch_init(chainsketch *encoder, const chainsketch_plan *plan,
                                    const chainsketch_link *link,
                                    const chainsketch_options *options, uint32_t *memory,
                                    size_t memory_bytes) {
    if (!encoder) return CHAINSKETCH_BAD_ARGUMENT;
    *encoder = (chainsketch){0};
    const chainsketch_options defaults = {0};
    if (!options) options = &defaults;
    if (!plan || !plan->words || !plan->mode || !memory) return CHAINSKETCH_BAD_ARGUMENT;
    if (!link || !link->write || !link->milliseconds || !(link->read || options->one_way))
        return CHAINSKETCH_BAD_ARGUMENT;
    if (options->one_way && !options->boot) return CHAINSKETCH_NEEDS_BOOT;

    chainsketch_status status = csk_lay_out(encoder, plan, memory, memory_bytes);
    if (status) return status;
    csk_sender *sender = &encoder->sender;
    sender->link = *link;
    if (!csk_start_frames(sender, plan, options, encoder->kernel.rows, encoder->update_bytes))
        return CHAINSKETCH_TOO_SMALL;
    encoder->period_ms = options->period_ms;
    encoder->period_start = sender->now;
    encoder->mode = plan->mode;
    return CHAINSKETCH_OK;
}

/* Begin a call. If this returns CHAINSKETCH_OK, the call must end with `leave`. */
static chainsketch_status enter(chainsketch *encoder) {
    if (!encoder || !encoder->mode) return CHAINSKETCH_BAD_ARGUMENT;
    if (encoder->busy) return CHAINSKETCH_BUSY;
    encoder->busy = true;
    return CHAINSKETCH_OK;
}

static chainsketch_status leave(chainsketch *encoder, chainsketch_status status) {
    encoder->busy = false;
    return status;
}

chainsketch_status chainsketch_update(chainsketch *encoder, uint64_t key, int32_t value) {
    uint32_t low = (uint32_t)key, high = (uint32_t)(key >> 32);
    chainsketch_status status = enter(encoder);
    if (status) return status;
    if (encoder->closed) return leave(encoder, CHAINSKETCH_CLOSED);
    if (!csk_is_key(&encoder->kernel, low, high)) return leave(encoder, CHAINSKETCH_BAD_ARGUMENT);
    encoder->mode->locate(&encoder->kernel, low, high);
    bool taken = encoder->mode->take(encoder, value);
    encoder->updated = true;
    if (taken) return leave(encoder, CHAINSKETCH_OK);
    encoder->dropped = csk_saturating_sum(encoder->dropped, 1);
    return leave(encoder, CHAINSKETCH_DROPPED);
}

chainsketch_status chainsketch_update_bytes(chainsketch *encoder, const uint8_t *key, size_t size,
                                            int32_t value) {
    if (!key || size < 1 || size > 8) return CHAINSKETCH_BAD_ARGUMENT;
    uint64_t number = 0;
    while (size--) number = number << 8 | *key++;
    return chainsketch_update(encoder, number, value);
}

void csk_keep_period(chainsketch *encoder, bool behind) {
    csk_sender *sender = &encoder->sender;
    csk_read_clock(sender);
    uint32_t elapsed = sender->now - encoder->period_start;
    if (!encoder->period_ms || elapsed < encoder->period_ms || encoder->closed) return;
    encoder->period_start = sender->now - elapsed % encoder->period_ms; /* keep to its grid */
    if (sender->absent) /* that is no fault of the link's speed */
        encoder->flags &= (uint16_t)~CSK_LATE;
    else if (behind || encoder->due || encoder->sweeping)
        encoder->flags |= CSK_LATE;
    encoder->due = true;
}

void csk_close_window(chainsketch *encoder) {
    csk_sender *sender = &encoder->sender;
    csk_read_clock(sender);
    encoder->ended_flags = encoder->flags | (encoder->closed ? CSK_END | CSK_LAST : CSK_END);
    encoder->ended_dropped = encoder->dropped;
    encoder->ended_ms = sender->open_ms;
    csk_set_length(sender, sender->open_ms);
    sender->open_ms = encoder->dropped = encoder->flags = 0;
    encoder->updated = encoder->due = false;
}

static bool has_more_frames(const chainsketch *encoder) {
    return encoder->due || encoder->sweeping;
}

/* End a call that sends. */
static chainsketch_status report(chainsketch *encoder) {
    if (encoder->sender.absent) return leave(encoder, CHAINSKETCH_NO_HOST);
    if (encoder->sender.held || has_more_frames(encoder))
        return leave(encoder, CHAINSKETCH_SENDING);
    encoder->flushing = false;
    return leave(encoder, CHAINSKETCH_OK);
}

chainsketch_status chainsketch_poll(chainsketch *encoder) {
    chainsketch_status status = enter(encoder);
    if (status) return status;
    csk_keep_period(encoder, false);
    if (csk_step(&encoder->sender) && has_more_frames(encoder)) encoder->mode->send_next(encoder);
    return report(encoder);
}

/* Asking again for a window that is still being sent does not add an empty one. */
static void ask_for_end(chainsketch *encoder, bool last) {
    if (encoder->closed) return;
    if (last || encoder->updated || !encoder->flushing) encoder->due = true;
    encoder->flushing = true;
    encoder->closed = last;
}

chainsketch_status chainsketch_end_window(chainsketch *encoder) {
    chainsketch_status status = enter(encoder);
    if (status) return status;
    ask_for_end(encoder, false);
    return leave(encoder, CHAINSKETCH_OK);
}

static chainsketch_status send_all(chainsketch *encoder, bool last) {
    chainsketch_status status = enter(encoder);
    if (status) return status;
    ask_for_end(encoder, last);
    csk_probe(&encoder->sender);
    while (csk_wait(&encoder->sender) && has_more_frames(encoder))
        encoder->mode->send_next(encoder);
    return report(encoder);
}

chainsketch_status chainsketch_flush(chainsketch *encoder) { return send_all(encoder, false); }

chainsketch_status chainsketch_close(chainsketch *encoder) { return send_all(encoder, true); }
