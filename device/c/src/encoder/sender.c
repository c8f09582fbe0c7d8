/* Numbers frames, and holds each until the host acknowledges it (shared/frames.md). */
#include "internal.h"

enum { WINDOW, SEQUENCE, SWEEP, FIRST, END, DROPPED, FLAGS, LENGTH }; /* `fields` */
enum { NO_VERDICT, ACKNOWLEDGED, REFUSED };

enum {
    VERSION_AT = 2,
    FIRST_NEW_FLAG = 32, /* this and higher flags need version 2 */
    ENDING_BYTES = 38,   /* the most that follows the records, apart from `first` and `end` */
    DIGITS = 2 * CSK_CRC_BYTES,
    MOST_READS = 96, /* in one step, so that noise cannot hold the program up */
    GREETINGS = 2,
    RETRY_MS = 200,
    TIMEOUT_MS = 2000,
    LATENCY_MS = 1000
};

CSK_SMALL_ON_AVR uint32_t csk_saturating_sum(uint32_t a, uint32_t b) {
    return b < CSK_MOST - a ? a + b : CSK_MOST;
}

void csk_read_clock(csk_sender *sender) {
    uint32_t now = sender->link.milliseconds(sender->link.context), elapsed = now - sender->now;
    sender->now = now;
    sender->open_ms = csk_saturating_sum(sender->open_ms, elapsed);
    sender->age_ms = csk_saturating_sum(sender->age_ms, elapsed);
}

CSK_SMALL_ON_AVR size_t csk_word_bytes(uint32_t word) {
    uint8_t bytes[CSK_WORD_BYTES];
    return (size_t)(csk_put(bytes, word) - bytes);
}

void csk_put_word(csk_sender *sender, uint32_t word) { sender->at = csk_put(sender->at, word); }

/* Every boot id takes five bytes, so whatever follows it stays in place. */
static CSK_SMALL_ON_AVR uint8_t *set_boot(csk_sender *sender, uint32_t boot) {
    sender->boot = boot;
    return csk_put(sender->boot_at, (boot & INT32_MAX) | UINT32_C(1) << 28);
}

bool csk_start_frames(csk_sender *sender, const chainsketch_plan *plan,
                      const chainsketch_options *options, uint32_t rows, size_t least_room) {
    size_t ending = ENDING_BYTES + 2 * csk_word_bytes(rows);
    if (plan->frame_bytes < ending + least_room) return false;
    sender->limit = sender->frame + (plan->frame_bytes - ending);
    csk_read_clock(sender);
    sender->open_ms = 0;

    /* The ending's bytes leave room for these words, and for one word of the plan too many. */
    sender->frame[1] = 0xFF;
    sender->boot_at = csk_put(sender->frame + VERSION_AT + 1, options->board);
    sender->at = set_boot(sender, options->boot ? options->boot : csk_mix(sender->now));
    csk_put_word(sender, (uint32_t)plan->word_count);
    for (size_t i = 0; i < plan->word_count && sender->at < sender->limit; i++)
        csk_put_word(sender, plan->words[i]);
    sender->records = sender->at;

    sender->one_way = options->one_way;
    sender->retry_ms = options->retry_ms ? options->retry_ms : RETRY_MS;
    sender->timeout_ms = options->timeout_ms;
    /* Two empty frames open the boot. So if a later boot has the same id, its first frame is an old
     * one to the host, which refuses it, and not a repeat of the newest, which it would accept. */
    sender->greetings = options->one_way ? 0 : GREETINGS;
    return sender->at <= sender->limit - least_room;
}

/* Write what follows the records, apart from the age, and hold the frame. It can be done again. */
static void seal(csk_sender *sender) {
    bool timed = sender->flags & CSK_END;
    csk_put(sender->frame + VERSION_AT, timed ? 3 : sender->flags >= FIRST_NEW_FLAG ? 2 : 1);
    uint8_t *at = sender->at;
    unsigned count = timed ? LENGTH + 1 : LENGTH;
    for (unsigned i = 0; i < count; i++) at = csk_put(at, sender->fields[i]);
    sender->age_at = timed ? at : NULL;
    sender->identity = csk_crc(0, sender->frame + 1, at);
    sender->end = csk_seal(at, sender->identity);
    sender->unsent = sender->frame;
    sender->held = true;
    sender->absent = sender->copied = false;
    sender->verdict = NO_VERDICT;
    csk_read_clock(sender);
    sender->first_sent = sender->now;
}

static void release(csk_sender *sender) {
    uint32_t *fields = sender->fields;
    sender->held = sender->absent = false;
    sender->at = sender->records;
    fields[SEQUENCE]++;
    if (sender->flags & CSK_END) {
        fields[WINDOW]++;
        fields[SEQUENCE] = fields[SWEEP] = fields[END] = 0;
    }
}

/* Give the link as much as it will take of the copy under way. */
static void offer(csk_sender *sender) {
    if (sender->age_at && sender->unsent <= sender->age_at) {
        uint8_t *at = csk_put(sender->age_at, sender->age_ms);
        sender->end = csk_seal(at, csk_crc(sender->identity, sender->age_at, at));
    }
    size_t size = (size_t)(sender->end - sender->unsent);
    size_t taken = sender->link.write(sender->link.context, sender->unsent, size);
    if (taken < size) {
        sender->unsent += taken;
        return;
    }
    sender->unsent = NULL;
    csk_read_clock(sender);
    sender->last_sent = sender->now;
    if (!sender->copied) {
        sender->first_sent = sender->now;
        sender->absent = false;
        sender->copied = true;
    }
    if (sender->one_way) release(sender);
}

void csk_set_length(csk_sender *sender, uint32_t length_ms) { sender->fields[LENGTH] = length_ms; }

void csk_send(csk_sender *sender, uint32_t first, uint32_t end, uint16_t flags, uint32_t dropped) {
    uint32_t *fields = sender->fields;
    if (first < fields[END] && !(flags & CSK_CONTINUED)) fields[SWEEP]++;
    fields[FIRST] = first;
    fields[END] = end;
    fields[DROPPED] = dropped;
    fields[FLAGS] = sender->flags = flags & (uint16_t)~CSK_CONTINUED;
    sender->age_ms = sender->open_ms;
    seal(sender);
    offer(sender);
}

/* An acknowledgement quotes the frame's identity, and a refusal clears each byte's top bit. */
static uint8_t verdict_of(const csk_sender *sender) {
    uint8_t identity[CSK_CRC_BYTES + 1], difference = sender->answer[0] & 128 ? 0 : 128;
    csk_seal(identity, sender->identity);
    for (unsigned i = 0; i < CSK_CRC_BYTES; i++)
        if ((sender->answer[i] ^ identity[i]) != difference) return NO_VERDICT;
    return difference ? REFUSED : ACKNOWLEDGED;
}

/* An answer is "#" and ten hex digits. `digits` counts down those that are still to come. */
static void read_answers(csk_sender *sender) {
    for (unsigned reads = 0; reads < MOST_READS && !sender->verdict; reads++) {
        int byte = sender->link.read(sender->link.context);
        if (byte < 0) return;
        bool decimal = byte >= '0' && byte <= '9';
        if (sender->digits && (decimal || (byte >= 'a' && byte <= 'f'))) {
            uint8_t *pair = sender->answer + (DIGITS - sender->digits) / 2;
            *pair = (uint8_t)(*pair << 4 | (decimal ? byte - '0' : byte - 'a' + 10));
            if (!--sender->digits) sender->verdict = verdict_of(sender);
        } else {
            sender->digits = byte == '#' ? DIGITS : 0;
        }
    }
}

/* How long to wait for an answer. A byte takes a little less than 9/8 ms at 9,600 baud. */
static uint32_t pause_ms(const csk_sender *sender) {
    unsigned size = (unsigned)(sender->end - sender->frame);
    return (uint32_t)sender->retry_ms + (size + size / 8);
}

static uint32_t timeout_ms(const csk_sender *sender) {
    if (sender->timeout_ms) return sender->timeout_ms;
    uint32_t timeout = pause_ms(sender) + LATENCY_MS;
    return timeout > TIMEOUT_MS ? timeout : TIMEOUT_MS;
}

static void step_held(csk_sender *sender) {
    csk_read_clock(sender);
    if (!sender->one_way) read_answers(sender);
    if (sender->verdict && !sender->unsent) { /* a copy that is partly sent is finished first */
        if (sender->verdict == ACKNOWLEDGED) {
            release(sender);
            return;
        }
        /* The host has had other frames with this boot id. */
        set_boot(sender, csk_mix(sender->boot + sender->now + 1));
        sender->fields[WINDOW] = 0;
        seal(sender);
    }
    if (sender->now - sender->first_sent >= timeout_ms(sender)) sender->absent = true;
    uint32_t pause = pause_ms(sender);
    if (sender->absent) pause += 4 * (uint32_t)sender->retry_ms;
    if (!sender->unsent && sender->now - sender->last_sent >= pause) sender->unsent = sender->frame;
    if (sender->unsent) offer(sender);
}

bool csk_step(csk_sender *sender) {
    if (sender->held) step_held(sender);
    if (!sender->held && sender->greetings) {
        sender->greetings--;
        csk_send(sender, 0, 0, 0, 0);
    }
    return !sender->held;
}

static void idle(csk_sender *sender) {
    if (sender->link.idle) sender->link.idle(sender->link.context);
}

bool csk_wait(csk_sender *sender) {
    while (!csk_step(sender)) {
        if (sender->absent) return false;
        idle(sender);
    }
    return true;
}

void csk_probe(csk_sender *sender) {
    if (csk_step(sender) || !sender->absent) return;
    uint32_t start = sender->now, patience = pause_ms(sender);
    if (!sender->unsent && start - sender->last_sent >= patience) sender->unsent = sender->frame;
    if (patience > timeout_ms(sender)) patience = timeout_ms(sender);
    while (!csk_step(sender) && sender->absent && sender->now - start < patience) idle(sender);
}
