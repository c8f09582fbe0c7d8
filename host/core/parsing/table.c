/* Reading the plain lines of a table. Whatever is not plain is left to the caller, who gives the
 * errors, so this need only never accept a line that the caller would read another way.
 * Empty lines and comments are skipped, even when there is no room for rows. */
#include "core.h"

#define MAX_DIGITS 18 /* below 2^62 */

static inline unsigned digit(char c) { return (unsigned)(unsigned char)c - '0'; }

static inline unsigned hex_digit(char c) {
    unsigned letter = ((unsigned)(unsigned char)c | 32) - 'a';
    return digit(c) < 10 ? digit(c) : letter < 6 ? letter + 10 : 16;
}

/* Each reader returns the end of what it read, or NULL. Every line ends in '\n', which stops it. */

static const char *read_hex(const char *at, uint64_t *out) {
    const char *start = at;
    uint64_t n = 0;
    for (unsigned d; (d = hex_digit(*at)) < 16; at++) n = n << 4 | d;
    *out = n;
    return at == start || at - start > 16 ? NULL : at;
}

static inline const char *read_digits(const char *at, uint64_t *out) {
    const char *start = at;
    uint64_t n = *out;
    for (; digit(*at) < 10; at++) n = 10 * n + digit(*at);
    *out = n;
    return at == start || at - start > 19 ? NULL : at;
}

static const char *read_ipv4(const char *at, uint64_t *out) {
    *out = 0;
    for (int part = 0; part < 4; part++) {
        uint64_t n = 0;
        if (part && *at++ != '.') return NULL;
        if (*at == '0' && digit(at[1]) < 10) return NULL;
        if (!(at = read_digits(at, &n)) || n > 255) return NULL;
        *out = *out << 8 | n;
    }
    return at;
}

static const char *read_mac(const char *at, uint64_t *out) {
    *out = 0;
    for (int part = 0; part < 6; part++, at += 2) {
        if (part && *at++ != ':') return NULL;
        if (hex_digit(at[0]) > 15 || hex_digit(at[1]) > 15) return NULL;
        *out = *out << 8 | hex_digit(at[0]) << 4 | hex_digit(at[1]);
    }
    return at;
}

static inline const char *read_key(const cs_table *table, const char *at, uint64_t *key) {
    *key = 0;
    if (table->keys == CS_KEYS_DECIMAL) return read_digits(at, key);
    if (table->keys == CS_KEYS_IPV4) return read_ipv4(at, key);
    if (table->keys == CS_KEYS_MAC) return read_mac(at, key);
    if (at[0] == '0' && (at[1] | 32) == 'x') return read_hex(at + 2, key);
    return table->keys == CS_KEYS_BARE_HEX ? read_hex(at, key) : NULL;
}

static inline const char *read_value(const cs_table *table, const char *at, int64_t *value) {
    uint64_t n = 0, scale = table->scale, divisor = 1;
    int negative = *at == '-';
    const char *start = at + negative;
    if (!(at = read_digits(start, &n))) return NULL;
    if (*at == table->decimal_mark && *at) {
        const char *fraction = at + 1;
        if (!(at = read_digits(fraction, &n))) return NULL;
        while (fraction++ < at) divisor *= 10;
    }
    if (at - start > MAX_DIGITS || (n >> 32 && n > (1ull << 62) / scale)) return NULL;
    n *= scale;
    if (divisor > 1) {
        if (n % divisor) return NULL;
        n /= divisor;
    }
    *value = negative ? -(int64_t)n : (int64_t)n;
    return *value < table->least_value || *value > table->most_value ? NULL : at;
}

static inline const char *skip_field(const char *at, char delimiter, int quoted) {
    if (quoted) while (*at != '"' && *at != '\n') at++;
    else while (*at != delimiter && *at != '\n' && *at != '"' && *at != '\t') at++;
    return at;
}

static inline const char *read_row(const cs_table *table, const char *at, uint64_t *key,
                                   int64_t *value, int even_if_comment) {
    const char delimiter = table->delimiter;
    while (*at == ' ') at++;
    const char first = at[*at == '"'];
    if ((first == '#' || first == '/') && !even_if_comment) return NULL;
    for (int column = 0;; column++) {
        int quoted = *at == '"', last = column + 1 == table->columns;
        const char *start = at += quoted;
        if (column == table->key_column) at = read_key(table, at, key);
        else if (column == table->value_column) at = read_value(table, at, value);
        else at = skip_field(at, delimiter, quoted);
        if (!at || (quoted && *at++ != '"') || (delimiter == ' ' && at == start)) return NULL;
        if (last) break;
        if (*at++ != delimiter) return NULL;
        while (*at == ' ') at++;
    }
    while (*at == ' ' || *at == delimiter) at++;
    return *at == '\n' && *key <= table->most_key ? at + 1 : NULL;
}

static inline int is_delimiter(char c) {
    return c == ' ' || c == ',' || c == '\t' || c == ';' || c == '|';
}

/* Whether what follows a '#' may be a spreadsheet's error (#N/A, #REF!, ####) in a row. */
static int may_be_error_cell(const char *at) {
    const char *end = at;
    if (at[0] == 'N' && at[1] == '/' && at[2] == 'A') return 1;
    while ((*end >= 'A' && *end <= 'Z') || *end == '/' || *end == '0') end++;
    if (end > at && (*end == '!' || *end == '?')) return 1;
    while (*at == '#') at++;
    if (*at != ',' && *at != ';' && *at != '\t') return 0;
    for (at++; *at == ' ' || *at == '\t';) at++;
    return *at != '\n' && (unsigned)((*at | 32) - 'a') >= 26;
}

static int lists_fields(const char *at) {
    if (*at++ != '#') return 0;
    for (const char *word = "fields"; *word; word++)
        if ((*at++ | 32) != *word) return 0;
    return 1;
}

/* The end of a line that is empty or a comment, or NULL if it may be anything else. */
static const char *skip_line(const cs_table *table, const char *at) {
    uint64_t key = 0;
    int64_t value;
    if (lists_fields(at)) return NULL;
    if (table->watch_comments && read_row(table, at, &key, &value, 1)) return NULL;
    while (*at == ' ' || *at == '\t') at++;
    const char *mark = at + (*at == '"');
    if ((mark[0] == '#' && !may_be_error_cell(mark + 1)) || (mark[0] == '/' && mark[1] == '/')) {
        if (table->comment_headers) return NULL;
        while (*at != '\n') at++;
    }
    for (;; at++) {
        if (at[0] == '"' && at[1] == '"') at++;
        else if (!is_delimiter(*at)) return *at == '\n' ? at + 1 : NULL;
    }
}

size_t cs_read_table(const cs_table *given, const char *text, size_t size, size_t *offset,
                     uint64_t *keys, int64_t *values, size_t room) {
    const cs_table table = *given;
    const char *at = text + *offset, *end = text + size, *next;
    size_t count = 0;
    if (!size || end[-1] != '\n' || table.decimal_mark == '\n' || table.delimiter == '\n') return 0;
    while (at < end) {
        for (; at < end && count < room; at = next, count++) {
            keys[count] = 0; /* for a signal, which has no key column */
            values[count] = (int64_t)table.scale;
            if (!(next = read_row(&table, at, keys + count, values + count, 0))) break;
        }
        if (at == end || !(next = skip_line(&table, at))) break;
        for (at = next; at < end && *at == '\n';) at++;
    }
    *offset = (size_t)(at - text);
    return count;
}
