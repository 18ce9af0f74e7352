"""Reading and writing Kafka, for the runtime and for parties outside the service."""
