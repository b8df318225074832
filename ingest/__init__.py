"""The ways in: files, MQTT and the inbox, and the service that runs them."""
