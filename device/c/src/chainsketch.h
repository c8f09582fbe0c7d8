/* chainsketch: sketch a stream of (key, value) updates in a fixed amount of memory, and send the
 * sketch to `chainsketch listen`, which recovers the largest totals or exactly what changed.
 *
 *     #include "plan.h"  // written by `chainsketch plan ... -o plan.h`
 *
 *     static chainsketch encoder;
 *     static uint32_t memory[PLAN_MEMORY_WORDS];
 *
 *     chainsketch_init(&encoder, &plan, &link, &options, memory, sizeof memory);
 *     for (;;) {
 *         chainsketch_update(&encoder, next_key(), 1);
 *         chainsketch_poll(&encoder);
 *     }
 *
 * The library is C99. It allocates nothing and has no global state, so a program may run several
 * encoders. One encoder must be used from one thread, and not from an interrupt handler. On
 * Arduino, the class at the end of this file does the same with any Stream. */
#ifndef CHAINSKETCH_H
#define CHAINSKETCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CHAINSKETCH_VERSION "1.2.0"

#ifdef __cplusplus
extern "C" {
#endif

/* What a call returns. Zero is success. A positive code reports on the link, and a negative one is
 * a mistake in the program, after which nothing has changed. */
typedef enum {
    CHAINSKETCH_OK = 0,
    CHAINSKETCH_SENDING = 1, /* there is more to send: keep polling */
    CHAINSKETCH_NO_HOST = 2, /* the host does not answer, or the link is blocked: keep polling */
    CHAINSKETCH_DROPPED = 3, /* there was no room for the update, and no host to send to */

    CHAINSKETCH_BAD_ARGUMENT = -1, /* a null pointer, a key too large, or a failed `init` before */
    CHAINSKETCH_BAD_PLAN = -2,     /* the plan is invalid, unsupported or not for its mode */
    CHAINSKETCH_TOO_SMALL = -3,    /* the memory, or the frame size, is too small for the plan */
    CHAINSKETCH_NEEDS_BOOT = -4,   /* a one-way link needs `options.boot` */
    CHAINSKETCH_CLOSED = -5,       /* an update came after `chainsketch_close` */
    CHAINSKETCH_BUSY = -6          /* a callback or an interrupt called into a running call */
} chainsketch_status;

/* How updates are kept and sent. Only the mode that the plan names is linked into the program.
 *
 * A window mode adds updates to counters, and sends them when the window ends. With the compact
 * profile, counters have 8, 16 or 32 bits. All give the same sketch, because a row that would
 * overflow is sent early. A stream mode has no counters, and sends every update. */
typedef struct chainsketch_mode chainsketch_mode;
extern const chainsketch_mode chainsketch_window_compact8, chainsketch_window_compact16,
    chainsketch_window_compact32, chainsketch_window_exact, chainsketch_window_powersum,
    chainsketch_stream_compact, chainsketch_stream_exact, chainsketch_stream_powersum;

/* `chainsketch plan ... -o plan.h` writes one of these, with the size of the memory it needs. */
typedef struct {
    const uint32_t *words; /* the plan, as in shared/sketch.md */
    size_t word_count;
    const chainsketch_mode *mode;
    size_t frame_bytes; /* the size of the largest frame, at most 8,192 */
} chainsketch_plan;

/* The program's connection to the host, and its clock. Each callback is given `context`. */
typedef struct {
    /* Send some of these bytes, and return how many. The rest are offered again later. If every
     * call takes all or nothing, each is one whole frame, which suits a packet radio. */
    size_t (*write)(void *context, const uint8_t *data, size_t size);
    /* Return a byte from the host, or -1 if there is none, without waiting. A one-way link may
     * leave this null. */
    int (*read)(void *context);
    /* Return the time in milliseconds since any moment. It may wrap from 2^32 - 1 to 0. */
    uint32_t (*milliseconds)(void *context);
    /* Called repeatedly while the library waits, to sleep briefly or feed a watchdog. Optional. */
    void (*idle)(void *context);
    void *context;
} chainsketch_link;

/* Zero is the default for each field. */
typedef struct {
    /* The length of a window. With 0, a window ends only when the program ends it. */
    uint32_t period_ms;
    /* Tells this board from others that send to the same listener. */
    uint32_t board;
    /* A number that is not 0, and differs at each boot: from a hardware random generator, or a
     * count kept in EEPROM. With acknowledgements it may be left 0, because the host refuses an id
     * that it has seen before, and the board then takes another. */
    uint32_t boot;
    /* How long to wait for an acknowledgement, beyond the frame's time at 9,600 baud, before
     * sending the frame again. The default is 200. */
    uint16_t retry_ms;
    /* How long to wait before the host counts as absent. After that, updates do not wait for it
     * until it answers. The default is 2,000, or a second more than the wait before a resend. */
    uint16_t timeout_ms;
    /* Send each frame once, and read nothing. The host reports what was lost. */
    bool one_way;
} chainsketch_options;

/* An encoder's state. The program supplies it, and does not touch its fields. */
typedef struct chainsketch chainsketch;

/* Set up an encoder. It keeps `memory`, which has `memory_bytes` bytes and need not be zeroed, and
 * copies what it needs from the other arguments. `options` may be null. Nothing is sent yet. */
chainsketch_status chainsketch_init(chainsketch *encoder, const chainsketch_plan *plan,
                                    const chainsketch_link *link,
                                    const chainsketch_options *options, uint32_t *memory,
                                    size_t memory_bytes);

/* Add `value` to the total of `key`, which must be below 2^bits. If the counters are being sent, or
 * must be sent to make room, this waits for the link. CHAINSKETCH_DROPPED means that the update was
 * lost; the host is told, and marks the window as incomplete. */
chainsketch_status chainsketch_update(chainsketch *encoder, uint64_t key, int32_t value);

/* The same, for a key of 1 to 8 big-endian bytes, such as a MAC address. */
chainsketch_status chainsketch_update_bytes(chainsketch *encoder, const uint8_t *key, size_t size,
                                            int32_t value);

/* End the window if its period is up, read acknowledgements, and send at most one new frame. It
 * does not wait for the host, so call it often. CHAINSKETCH_OK means that nothing is left to send
 * but the open window. */
chainsketch_status chainsketch_poll(chainsketch *encoder);

/* End the window, and wait until the host has it. After CHAINSKETCH_NO_HOST the encoder still holds
 * everything: call this again, or `chainsketch_poll`. */
chainsketch_status chainsketch_flush(chainsketch *encoder);

/* Ask for the window to end, and leave the sending to `chainsketch_poll`. */
chainsketch_status chainsketch_end_window(chainsketch *encoder);

/* Like `chainsketch_flush`, and tell the host that no window follows. Call it before a reset or a
 * deep sleep, or the host will report that the open window was lost. */
chainsketch_status chainsketch_close(chainsketch *encoder);

#include "encoder/state.h"

#ifdef __cplusplus
}
#endif

#if defined(__cplusplus) && defined(ARDUINO)
#include <Arduino.h>

/* An encoder on an Arduino Stream, such as Serial. Its methods are the functions above. It writes
 * each frame whole, so the program may print to the same Stream. */
class Chainsketch {
  public:
    template <size_t WORDS>
    chainsketch_status begin(Stream &stream, const chainsketch_plan &plan,
                             uint32_t (&memory)[WORDS],
                             const chainsketch_options &options = chainsketch_options()) {
        const chainsketch_link link = {write, read, milliseconds, idle, &stream};
        return chainsketch_init(&encoder, &plan, &link, &options, memory, sizeof memory);
    }

    chainsketch_status update(uint64_t key, int32_t value = 1) {
        return chainsketch_update(&encoder, key, value);
    }
    chainsketch_status updateBytes(const uint8_t *key, size_t size, int32_t value = 1) {
        return chainsketch_update_bytes(&encoder, key, size, value);
    }
    chainsketch_status poll() { return chainsketch_poll(&encoder); }
    chainsketch_status flush() { return chainsketch_flush(&encoder); }
    chainsketch_status endWindow() { return chainsketch_end_window(&encoder); }
    chainsketch_status close() { return chainsketch_close(&encoder); }

  private:
    static size_t write(void *stream, const uint8_t *data, size_t size) {
        return static_cast<Stream *>(stream)->write(data, size);
    }
    static int read(void *stream) { return static_cast<Stream *>(stream)->read(); }
    static uint32_t milliseconds(void *) { return millis(); }
    static void idle(void *) { yield(); }

    chainsketch encoder = chainsketch();
};
#endif

#endif
