"""The application: command line, settings, agent, MQTT and views."""
