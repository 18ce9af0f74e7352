"""How far the gateway has come in some topics: an append time, and the messages that it handled lately.

Offsets would not outlast a restore onto another cluster.
"""

from datetime import datetime, timedelta

from czca.service.gateway.store import Store, from_ms, to_ms

FIRST_LOOK_BACK = timedelta(days=1)
REMEMBERED = timedelta(days=14)
"""A repeat of a message is known for this long."""
_SAVED_EVERY = timedelta(minutes=1)


class Position:
    """For one thread. What was appended before `since` is passed over, now and at every later start."""

    def __init__(self, store: Store, name: str, now: datetime, since: datetime | None = None) -> None:
        self._store, self.name = store, name
        first_ms = to_ms(since or now - FIRST_LOOK_BACK)
        store.run("INSERT OR IGNORE INTO positions VALUES (?, ?, ?)", name, first_ms, first_ms)
        if since:
            store.run(
                "UPDATE positions SET since_ms = max(since_ms, ?1), reached_ms = max(reached_ms, ?1) "
                "WHERE name = ?2",
                *(first_ms, name),
            )
        ((since_ms, reached_ms),) = store.run(
            "SELECT since_ms, reached_ms FROM positions WHERE name = ?", name
        )
        self._since, self.reached = from_ms(since_ms), from_ms(reached_ms)
        self._latest = self._latest_at_last_end = self.reached
        self._is_held = False

    def is_due(self, appended_at: datetime) -> bool:
        """Of anything older, it could not be told whether it has been handled."""
        self._latest = max(self._latest, appended_at)
        return appended_at >= self._since

    def is_handled(self, key: str, appended_at: datetime) -> bool:
        """A repeat is remembered in its turn."""
        found = self._store.run("SELECT at_ms FROM handled WHERE key = ?", key)
        if found and found[0][0] < to_ms(appended_at):
            self.mark(key, appended_at)
        return bool(found)

    def mark(self, key: str, appended_at: datetime) -> None:
        self._store.run("INSERT OR REPLACE INTO handled VALUES (?, ?, ?)", key, self.name, to_ms(appended_at))

    def hold(self) -> None:
        """A message could not be handled, so the next start must meet it again."""
        self._is_held = True

    def at_the_end(self) -> None:
        """The reader has reached where the logs ended when it last looked, which was after its last end."""
        reached, self._latest_at_last_end = self._latest_at_last_end, self._latest
        if self._is_held or reached - self.reached < _SAVED_EVERY:
            return
        since = max(self._since, reached - REMEMBERED)
        with self._store.transaction():
            self._store.run(
                "UPDATE positions SET since_ms = ?, reached_ms = ? WHERE name = ?",
                *(to_ms(since), to_ms(reached), self.name),
            )
            self._store.run("DELETE FROM handled WHERE position = ? AND at_ms < ?", self.name, to_ms(since))
        self._since, self.reached = since, reached
