"""A virtual apparatus that turns physical settings into light. It never learns N."""
