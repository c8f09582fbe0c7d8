// Runs on any board, an Uno included, with nothing wired: how many microseconds does a delay of
// 1 ms really take? Upload it, close the serial monitor, and run:
//
//     chainsketch listen
//
// plan.h was written by:
//
//     chainsketch plan --bits 12 --spikes 8 --rows 52 --counter-bits 8 -o plan.h

#include <chainsketch.h>

#include "plan.h"

static Chainsketch encoder;
static uint32_t memory[PLAN_MEMORY_WORDS];

void setup() {
  Serial.begin(115200);
  chainsketch_options options = {};
  options.period_ms = 2000;
  if (encoder.begin(Serial, plan, memory, options) != CHAINSKETCH_OK) {
    Serial.println(F("chainsketch could not start"));
  }
}

void loop() {
  unsigned long start = micros();
  delay(1);
  unsigned long took = micros() - start;
  encoder.update(took < PLAN_LAST_KEY ? took : PLAN_LAST_KEY);
  encoder.poll();
}
