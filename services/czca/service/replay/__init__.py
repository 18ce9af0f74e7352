"""A case, played through Kafka and the processors in a private copy of the service."""
