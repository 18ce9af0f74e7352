"""`czca serve` on a runtime that is broken on purpose, to show that the checker can fail."""

from czca.cli.main import main
from czca.streaming.runtime.changelog import Changelog
from czca.streaming.runtime.feed import Feed
from czca.streaming.runtime.merge import Merge


def ignore_open_transactions():
    """An event no longer waits for what was appended before it on another input."""
    note_ends = Merge.note_ends
    Merge.note_ends = lambda merge, ends, asked_s: note_ends(merge, dict.fromkeys(ends, 0), asked_s)


def forget_progress():
    """Intake handles its inputs at least once, instead of exactly once."""
    restore = Changelog.restore

    def restore_rows_alone(*given):
        state, progress = restore(*given)
        return state, {topic: at for topic, at in progress.items() if not topic.endswith("bid-submissions")}

    Changelog.restore = restore_rows_alone
    Feed.committed = lambda *_: {}  # Or the group's offsets would show that the tables have lost progress.


if __name__ == "__main__":
    ignore_open_transactions()
    forget_progress()
    main(["serve", "--simulated-clock"])
