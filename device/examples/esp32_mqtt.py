"""A histogram of an ADC's readings, sent every 10 s over Wi-Fi to a broker. Sampling continues
while the network, the broker or the listener is down, and nothing is lost.

Put SSID, WIFI_PASSWORD, BROKER and MQTT_PASSWORD in a settings.py on the board. Then:

chainsketch plan --bits 16 --spikes 32 -o plan.json
chainsketch flash plan.json --main esp32_mqtt.py
chainsketch listen mqtt://BROKER/fleet
"""

import time

import machine
import network
import settings  # type: ignore[import-not-found]

import chainsketch
from chainsketch.mqtt import MqttLink

wifi = network.WLAN(network.STA_IF)
wifi.active(True)
if not wifi.isconnected():  # Wi-Fi survives a soft reset
    wifi.disconnect()  # so does an unfinished attempt to join, which would make `connect` raise
    wifi.connect(settings.SSID, settings.WIFI_PASSWORD)  # returns at once; an ESP32 keeps trying

adc = machine.ADC(machine.Pin(34))  # on ADC1, because Wi-Fi uses ADC2
link = MqttLink(settings.BROKER, "fleet", password=settings.MQTT_PASSWORD)
encoder = chainsketch.Encoder(link=link, period_ms=10000)
shown = None
while True:
    encoder.update(adc.read_u16())
    encoder.poll()
    if link.error != shown:
        shown = link.error
        print("broker:", shown or "connected")
    time.sleep_ms(1)
