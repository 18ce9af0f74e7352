"""Apache Kafka's jars, fetched once from Maven Central into the user's cache."""

import fcntl
import os
import shutil
from pathlib import Path

from czca.streaming.brokers.workspace import BrokerNotInstalled, workspace

KAFKA_VERSION = "4.4.0"

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_POM = f"""\
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>czca</groupId><artifactId>local-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""


def kafka_jars() -> Path:
    """The folder of jars. It appears whole or not at all, and Maven is needed only to make it."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "czca"
    jars = cache / f"kafka-{KAFKA_VERSION}"
    if jars.is_dir():
        return jars
    maven = shutil.which("mvn")
    if maven is None:
        raise BrokerNotInstalled("Fetching Apache Kafka needs Maven, and mvn is not on PATH. Install Maven.")
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not jars.is_dir():
            _fetch(maven, jars)
    return jars


def _fetch(maven: str, jars: Path) -> None:
    with workspace(inside=jars.parent) as space:
        (space.folder / "pom.xml").write_text(_POM)
        command = [maven, "--batch-mode", "--quiet", _COPY, "-DoutputDirectory=jars"]
        space.start("Maven", command).wait_for_success(seconds=900)
        (space.folder / "jars").rename(jars)
