/* The fields of an encoder. They are private, and are here only so that a program can allocate one.
 * Those used most come first, because small processors reach them with shorter instructions. */
#ifndef CHAINSKETCH_STATE_H
#define CHAINSKETCH_STATE_H

#include "../kernel/kernel.h"

/* The one frame, and its delivery (sender.c). */
typedef struct {
    uint8_t *frame;
    uint8_t *records, *at, *limit; /* the records' start, their end and their limit */
    uint8_t *boot_at;              /* where the boot id is */
    uint8_t *age_at;               /* where the age is, or null if the frame has none */
    uint8_t *end;                  /* of the sealed frame */
    uint8_t *unsent;               /* what the link has yet to take of this copy, or null */
    bool held;                     /* the frame is sealed, and not yet delivered */
    bool absent;                   /* the host has not answered within the timeout */
    bool copied;                   /* the link has taken a whole copy */
    bool one_way;
    uint8_t greetings; /* empty frames still to send before any other */
    uint8_t verdict;   /* the host's answer to the frame, until it is acted on */
    uint8_t digits;    /* of the answer being read */
    uint8_t answer[CSK_CRC_BYTES];
    uint16_t flags, retry_ms, timeout_ms;
    uint32_t identity; /* the CRC that an answer must quote */
    uint32_t now, first_sent, last_sent;
    uint32_t open_ms; /* how long the open window has been open */
    uint32_t age_ms;  /* the time since the end of the window in the frame */
    uint32_t boot;
    uint32_t fields[8]; /* the words after the records, from the window's number to its length */
    chainsketch_link link;
} csk_sender;

struct chainsketch {
    const chainsketch_mode *mode; /* null until `chainsketch_init` succeeds */
    volatile bool busy;
    bool updated;  /* an update has come since the last window ended */
    bool due;      /* the open window is to end */
    bool flushing; /* the program has ended a window that is not yet delivered */
    bool closed;
    bool sweeping; /* the counters hold a window that has ended, and are being sent */
    bool split;    /* the sweep's last frame had part of its next row */
    uint16_t flags, ended_flags; /* of the open window, and of the last that ended */
    uint32_t dropped, ended_dropped;
    uint32_t ended_ms;
    uint32_t period_ms, period_start;
    uint32_t taken; /* no counter's magnitude is above this, unless it is the largest possible */
    size_t sweep_row;   /* where the sweep's next frame starts */
    size_t update_bytes; /* the most that one update's records take */
    csk_kernel kernel;
    csk_sender sender;
};

#endif
