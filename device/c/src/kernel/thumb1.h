/* The two innermost loops, in assembly for the Cortex-M0 and M0+. Most of their instructions reach
 * only eight registers, so GCC's code for these loops spills, and an update takes 40% longer. Each
 * is the body of a function whose plain C version, which every other processor runs, says what it
 * does. */
#ifndef CHAINSKETCH_THUMB1_H
#define CHAINSKETCH_THUMB1_H

#if defined(__GNUC__) && defined(__thumb__) && !defined(__thumb2__)
#define CSK_THUMB1 __attribute__((naked, noinline))
#define CSK_IN_REGISTER __attribute__((unused))

/* `hash_trials` in hash.c: r0 is the table, r1 the trial's point and then its row, r2 their end. */
#define CSK_THUMB1_HASH_TRIALS                                                                     \
    ".syntax unified\n"                                                                            \
    "   movs r3, #0\n"                                                                             \
    "   push {r3-r7, lr}\n" /* the result is at the top of the stack */                            \
    "   mov lr, r2\n"                                                                              \
    "1: ldr r3, [r1]\n" /* r2, r3: the halves of the point */                                      \
    "   uxth r2, r3\n"                                                                             \
    "   lsrs r3, r3, #16\n"                                                                        \
    "   ldr r4, [r0]\n"                                                                            \
    "   ldr r7, [r0, #12]\n" /* r7: the sum */                                                     \
    "   adds r4, r0\n"                                                                             \
    "   mov ip, r4\n" /* the end of the coefficients */                                            \
    "   adds r0, #16\n"                                                                            \
    "2: uxth r5, r7\n" /* a step of Horner's rule */                                               \
    "   lsrs r7, r7, #16\n"                                                                        \
    "   movs r4, r2\n"                                                                             \
    "   muls r4, r5\n"                                                                             \
    "   muls r5, r3\n"                                                                             \
    "   movs r6, r2\n"                                                                             \
    "   muls r6, r7\n"                                                                             \
    "   muls r7, r3\n"                                                                             \
    "   adds r5, r6\n"                                                                             \
    "   lsls r6, r5, #16\n"                                                                        \
    "   lsrs r5, r5, #16\n"                                                                        \
    "   adds r4, r6\n"                                                                             \
    "   adcs r7, r5\n" /* the product is r7 2^32 + r4, and 2^32 is 2 modulo p */                   \
    "   ldmia r0!, {r6}\n"                                                                         \
    "   adds r7, r7\n"                                                                             \
    "   adds r7, r6\n"                                                                             \
    "   adds r7, r4\n"                                                                             \
    "   bcc 3f\n"                                                                                  \
    "   adds r7, #2\n"                                                                             \
    "3: bpl 4f\n" /* 2^31 is 1 */                                                                  \
    "   lsls r7, r7, #1\n"                                                                         \
    "   lsrs r7, r7, #1\n"                                                                         \
    "   adds r7, #1\n"                                                                             \
    "4: cmp r0, ip\n"                                                                              \
    "   bcc 2b\n"                                                                                  \
    "   ldmia r0!, {r2-r4}\n" /* the bound, the buckets and their reciprocal */                    \
    "   cmp r7, r2\n"                                                                              \
    "   bcs 7f\n"                                                                                  \
    "   lsrs r2, r7, #16\n" /* estimate the quotient */                                            \
    "   lsrs r5, r4, #16\n"                                                                        \
    "   uxth r4, r4\n"                                                                             \
    "   uxth r6, r7\n"                                                                             \
    "   muls r4, r2\n"                                                                             \
    "   muls r6, r5\n"                                                                             \
    "   muls r2, r5\n"                                                                             \
    "   adds r4, r6\n"                                                                             \
    "   lsrs r4, r4, #16\n"                                                                        \
    "   adds r2, r4\n"                                                                             \
    "   muls r2, r3\n"                                                                             \
    "   subs r7, r2\n"                                                                             \
    "5: subs r7, r3\n"                                                                             \
    "   bcs 5b\n"                                                                                  \
    "6: ldmia r0!, {r2}\n" /* the trial's end row */                                               \
    "   adds r7, r2\n"                                                                             \
    "   stmia r1!, {r7}\n"                                                                         \
    "   cmp r1, lr\n"                                                                              \
    "   bne 1b\n"                                                                                  \
    "   pop {r0, r4-r7, pc}\n"                                                                     \
    "7: movs r2, #1\n" /* an unusual trial */                                                      \
    "   str r2, [sp]\n"                                                                            \
    "   b 6b\n"

#define CSK_THUMB1_ADD_ONE(suffix, row)                                                            \
    "   ldr" suffix " r0, [" row ", r1]\n"                                                         \
    "   adds r0, r3\n"                                                                             \
    "   str" suffix " r0, [" row ", r1]\n"

/* `add_bits` in bit_tests.c: r0 is the rows, r1 the offset, r2 the bits and r3 the value. */
#define CSK_THUMB1_ADD_BITS(suffix, size)                                                          \
    ".syntax unified\n"                                                                            \
    "   push {r4-r7, lr}\n"                                                                        \
    "   ldmia r0!, {r4-r7}\n"                                                                      \
    "   b 3f\n"                                                                                    \
    "1:" CSK_THUMB1_ADD_ONE(suffix, "r4") CSK_THUMB1_ADD_ONE(suffix, "r5")                         \
        CSK_THUMB1_ADD_ONE(suffix, "r6") CSK_THUMB1_ADD_ONE(suffix, "r7")                          \
    "2: adds r1, #" size "\n"                                                                      \
    "   lsrs r2, r2, #1\n"                                                                         \
    "   bcs 1b\n"                                                                                  \
    "   adds r1, #" size "\n"                                                                      \
    "3: lsrs r2, r2, #1\n"                                                                         \
    "   bcs 1b\n"                                                                                  \
    "   bne 2b\n"                                                                                  \
    "   pop {r4-r7, pc}\n"

#endif
#endif
