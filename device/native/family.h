/* What one build of the module serves: a profile's rows, and one size of counter. A board's heap
 * holds only the build that it uses. kernel/cache.h explains the names that start with CSK. */
#ifndef CHAINSKETCH_FAMILY_H
#define CHAINSKETCH_FAMILY_H

#if defined(FAMILY_BITS16) || defined(FAMILY_BITS32)
#define FAMILY_PROFILE CSK_COMPACT /* the paper profile has the same rows */
#define FAMILY_INIT csk_init_trials
#define FAMILY_COLUMN csk_bits_column
#define CSK_LOCATE csk_locate_rows
#endif

#if defined(FAMILY_BITS16)
#define CSK_SIZE 2
#define CSK_ADD csk_bits16_add
#define CSK_FITS csk_bits16_fits

#elif defined(FAMILY_BITS32)
#define CSK_SIZE 4
#define CSK_ADD csk_bits32_add
#define CSK_FITS csk_bits32_fits

#elif defined(FAMILY_EXACT)
#define FAMILY_PROFILE CSK_EXACT
#define FAMILY_INIT csk_exact_init
#define FAMILY_COLUMN csk_exact_column
#define CSK_SIZE 4
#define CSK_LOCATE csk_locate_rows
#define CSK_ADD csk_exact_add

#elif defined(FAMILY_POWERSUM)
#define FAMILY_PROFILE CSK_POWERSUM
#define FAMILY_INIT csk_powersum_init
#define FAMILY_COLUMN csk_powersum_column
#define CSK_SIZE 4
#define CSK_LOCATE csk_scramble
#define CSK_ADD csk_powersum_add
#endif

#endif
