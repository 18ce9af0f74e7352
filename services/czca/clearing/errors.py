"""How a clearing fails. The module is apart so that callers need not load the solver to catch it."""


class ClearingFailed(Exception):
    """No verified result was found: the solver failed, the deadline passed, or the verifier refused."""


class DeadlinePassed(ClearingFailed):
    def __init__(self) -> None:
        super().__init__(
            "the deadline passed before a verified result was found. Raise search.deadline_seconds"
        )
