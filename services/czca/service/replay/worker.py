"""The process of an ephemeral worker. Its settings come from the environment."""

from czca.garbage_collection import collect_rarely
from czca.processors.registry import PROCESSORS
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime import serve, start_logging

if __name__ == "__main__":
    collect_rarely()
    start_logging(KafkaSettings())
    serve(KafkaSettings(), list(PROCESSORS.values()), peers=PROCESSORS)
