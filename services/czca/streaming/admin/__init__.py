"""Setting a broker up for the service, and describing it to others."""
