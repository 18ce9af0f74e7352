"""Kafka's record batches, byte by byte, as no well-behaved client would write them."""

import asyncio
import gzip
import struct

import cramjam
from aiokafka.client import AIOKafkaClient
from aiokafka.codec import lz4_encode, snappy_encode
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.record.util import calc_crc32c, encode_varint

CODECS = {
    "none": (0, bytes),
    "gzip": (1, gzip.compress),
    "raw snappy": (2, cramjam.snappy.compress_raw),
    "Java's snappy": (2, snappy_encode),
    "lz4": (3, lz4_encode),
    "zstd": (4, cramjam.zstd.compress),
}
LOG_APPEND_TIME = 0x08


def varint(number):
    encoded = bytearray()
    encode_varint(number, encoded.append)
    return bytes(encoded)


def sized(data):
    return varint(-1) if data is None else varint(len(data)) + data


def record(delta, key, value, headers=()):
    pairs = b"".join(sized(name) + sized(content) for name, content in headers)
    return sized(b"\0" + varint(0) + varint(delta) + sized(key) + sized(value) + varint(len(headers)) + pairs)


def batch(records, codec="none", offset=0, attributes=0, body=None):
    number, compress = CODECS[codec]
    header = struct.pack(">hiqqqhii", number | attributes, len(records) - 1, 7, 7, -1, -1, -1, len(records))
    checked = header + (bytes(compress(b"".join(records))) if body is None else body)
    return struct.pack(">qiibI", offset, len(checked) + 9, -1, 2, calc_crc32c(checked)) + checked


def produce(settings, topic, data):
    """To partition 0 of a single broker."""

    async def send():
        client = AIOKafkaClient(bootstrap_servers=settings.broker)
        await client.bootstrap()
        try:
            request = ProduceRequest(None, -1, 30_000, [(settings.prefixed(topic), [(0, data)])])
            [(_, [(_, error, *_)])] = (await client.send(1, request)).topics
            assert error == 0, f"The broker refuses the batch with error {error}."
        finally:
            await client.close()

    asyncio.run(send())
