/* For an ESP32 with ESP-IDF 5.5: which devices send the most Wi-Fi probe requests on one channel?
 * It sends a window every minute over the first UART, at 115,200 baud.
 *
 * This file has been compiled against ESP-IDF's headers. It has not been linked or run.
 *
 *     idf.py flash
 *     chainsketch listen
 *
 * plan.h was written by:
 *
 *     chainsketch plan --bits 48 --spikes 32 --key-format mac --counter-bits 16 -o plan.h */
#include <chainsketch.h>
#include <stdlib.h>

#include "driver/uart.h"
#include "esp_event.h"
#include "esp_log.h"
#include "esp_mac.h"
#include "esp_random.h"
#include "esp_timer.h"
#include "esp_wifi.h"
#include "freertos/FreeRTOS.h"
#include "freertos/queue.h"
#include "freertos/task.h"
#include "plan.h"

enum { CHANNEL = 6, QUEUE_LENGTH = 512, UART_BUFFER_BYTES = 1024 };
enum { PROBE_REQUEST = 0x40, SOURCE_AT = 10, ADDRESS_BYTES = 6 }; /* in an 802.11 header */

static chainsketch encoder;
static uint32_t memory[PLAN_MEMORY_WORDS];
static QueueHandle_t addresses;

/* This runs in the Wi-Fi task, and the encoder belongs to the main task. If the queue is full, the
 * request is missed, like one that the radio did not hear. */
static void on_packet(void *buffer, wifi_promiscuous_pkt_type_t type) {
    const wifi_promiscuous_pkt_t *packet = buffer;
    if (type != WIFI_PKT_MGMT || packet->rx_ctrl.sig_len < SOURCE_AT + ADDRESS_BYTES) return;
    if (packet->payload[0] == PROBE_REQUEST) xQueueSend(addresses, packet->payload + SOURCE_AT, 0);
}

static void start_sniffing(void) {
    addresses = xQueueCreate(QUEUE_LENGTH, ADDRESS_BYTES);
    wifi_init_config_t config = WIFI_INIT_CONFIG_DEFAULT();
    config.nvs_enable = 0;
    const wifi_promiscuous_filter_t filter = {.filter_mask = WIFI_PROMIS_FILTER_MASK_MGMT};
    ESP_ERROR_CHECK(esp_event_loop_create_default());
    ESP_ERROR_CHECK(esp_wifi_init(&config));
    ESP_ERROR_CHECK(esp_wifi_set_mode(WIFI_MODE_NULL));
    ESP_ERROR_CHECK(esp_wifi_start());
    ESP_ERROR_CHECK(esp_wifi_set_promiscuous_filter(&filter));
    ESP_ERROR_CHECK(esp_wifi_set_promiscuous_rx_cb(on_packet));
    ESP_ERROR_CHECK(esp_wifi_set_promiscuous(true));
    ESP_ERROR_CHECK(esp_wifi_set_channel(CHANNEL, WIFI_SECOND_CHAN_NONE));
}

static size_t write_bytes(void *context, const uint8_t *data, size_t size) {
    (void)context;
    int written = uart_write_bytes(UART_NUM_0, data, size);
    return written < 0 ? 0 : (size_t)written;
}

static int read_byte(void *context) {
    (void)context;
    uint8_t byte;
    return uart_read_bytes(UART_NUM_0, &byte, 1, 0) == 1 ? byte : -1;
}

static uint32_t milliseconds(void *context) {
    (void)context;
    return (uint32_t)(esp_timer_get_time() / 1000);
}

static void idle(void *context) {
    (void)context;
    vTaskDelay(1);
}

/* The last four bytes of the chip's own address. */
static uint32_t board_id(void) {
    uint8_t address[ADDRESS_BYTES];
    ESP_ERROR_CHECK(esp_read_mac(address, ESP_MAC_WIFI_STA));
    uint32_t id = 0;
    for (size_t i = 0; i < ADDRESS_BYTES; i++) id = id << 8 | address[i];
    return id;
}

void app_main(void) {
    start_sniffing(); /* first, because esp_random needs the radio to be on */
    esp_log_level_set("*", ESP_LOG_NONE); /* a message in the middle of a frame costs a resend */
    ESP_ERROR_CHECK(
        uart_driver_install(UART_NUM_0, UART_BUFFER_BYTES, UART_BUFFER_BYTES, 0, NULL, 0));

    const chainsketch_link link = {write_bytes, read_byte, milliseconds, idle, NULL};
    const chainsketch_options options = {
        .period_ms = 60000, .board = board_id(), .boot = esp_random()};
    if (chainsketch_init(&encoder, &plan, &link, &options, memory, sizeof memory) != CHAINSKETCH_OK)
        abort();

    for (;;) {
        uint8_t address[ADDRESS_BYTES];
        if (xQueueReceive(addresses, address, 1))
            chainsketch_update_bytes(&encoder, address, sizeof address, 1);
        chainsketch_poll(&encoder);
    }
}
