"""The live service's settings, topics and metrics."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from czca.dashboard.web.auth import DashboardSettings
from czca.streaming.catalogue import EVERY_PROCESSOR, SCHEMAS, load_catalogue
from czca.streaming.client.credentials import Credentials, variable
from czca.streaming.client.settings import KafkaSettings
from czca.streaming.runtime.metrics import Metrics
from docs.generate.text import class_doc, codes, field_doc, table

_TYPES = {
    "bool": "`true`, `false`",
    "str": "text",
    "int": "whole number",
    "float": "number",
    "Path": "file",
    "SecretStr": "secret",
}


def settings() -> Iterator[str]:
    for heading, cls in (
        ("Kafka and workers", KafkaSettings),
        ("TLS, SASL and the schema registry", Credentials),
        ("Dashboard", DashboardSettings),
    ):
        yield f"## {heading}"
        rows = (
            (f"`{variable(name)}`", _values(field), _default(field), field_doc(cls, name))
            for name, field in cls.model_fields.items()
            if name not in cls.__base__.model_fields
        )
        yield table(("Variable", "Values", "Default", "Meaning"), rows)


def _values(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return codes(get_args(field.annotation))
    bounds = [
        f" {word} {getattr(rule, bound)}"
        for bound, word in (("ge", "from"), ("le", "to"))
        for rule in field.metadata
        if hasattr(rule, bound)
    ]
    return _TYPES[(get_args(field.annotation) or [field.annotation])[0].__name__] + "".join(bounds)


def _default(field: FieldInfo) -> str:
    if field.default_factory or field.default is None:
        return ""
    return f"`{str(field.default).lower() if isinstance(field.default, bool) else field.default}`"


def topics() -> Iterator[str]:
    ordered = sorted(load_catalogue().topics, key=lambda topic: topic.name)
    rows = (
        (
            f"[`{topic.name}`](#{topic.name})",
            ", ".join(topic.writers).replace(EVERY_PROCESSOR, "every processor"),
            ", ".join(topic.readers),
            "confidential" if topic.confidential else "public",
        )
        for topic in ordered
    )
    yield table(("Topic", "Writers", "Readers", "Access"), rows)
    for topic in ordered:
        yield f"### {topic.name}"
        yield topic.description
        yield table(("Message", "Meaning"), ((f"`{cls.__name__}`", class_doc(cls)) for cls in topic.messages))


def topic_retention() -> Iterator[str]:
    """The reason is the comment beside the setting."""
    alike = defaultdict(list)
    for topic in load_catalogue().topics:
        source = (SCHEMAS / "topics" / f"{topic.name}.toml").read_text()
        reason = re.search(r"(?m)^(?:retention_days|cleanup) = .*# (.*)", source)
        alike[topic.retention_days, topic.cleanup, reason[1] if reason else ""].append(topic.name)
    rows = (
        (codes(names), f"{days:,}" if days else "for ever", f"`{cleanup}`", reason[:1].upper() + reason[1:])
        for (days, cleanup, reason), names in sorted(alike.items(), key=lambda each: each[0][0] or 1e9)
    )
    yield table(("Topics", "Days", "`cleanup.policy`", "Why"), rows)


def metrics() -> Iterator[str]:
    rows = (
        (f"`{each.name}{'_total' * (each.type == 'counter')}`", each.type, each.documentation)
        for each in Metrics().registry.collect()
        if each.name.startswith("czca_")
    )
    yield table(("Metric", "Type", "Meaning"), rows)
