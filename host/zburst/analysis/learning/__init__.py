"""What the models that users train share: those of the state of health and of temperature."""
