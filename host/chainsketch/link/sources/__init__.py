"""Where frames come from: serial ports and MQTT brokers."""
