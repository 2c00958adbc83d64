"""Publishing a monitor's results to an MQTT broker, with Home Assistant's discovery."""
