"""How frozen dataclasses map to Avro and JSON. The rest of czca uses `czca.streaming.avro.codec`."""
