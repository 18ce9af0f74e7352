"""Talks to a live service, for gateways, platforms, operators and the commands."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.firmness.entries import Entry
from czca.market.firmness.position import Excess
from czca.market.inputs.rows import Demand
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.party_register import Party, PartyRegister
from czca.market.settlement.lines import ManualLine
from czca.market.settlement.statements import Statement
from czca.messages import actions
from czca.messages.ledger import LedgerChanged, latest_entries
from czca.messages.parties import PartyChange
from czca.messages.readiness import Readiness
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement, TsoSubmission
from czca.service import alerts, cooperations, gate_commands, repairs, rule_changes, runs
from czca.service.alerts import AlertStatus
from czca.service.audit.events import AuditEvent
from czca.service.audit.timeline import read_timeline
from czca.service.connection import Connection
from czca.service.cooperations import DeclaredCooperation
from czca.service.live_auctions import find_auction
from czca.service.parties import RegisterHistory, send_change
from czca.service.repairs import head, head_for
from czca.service.rule_changes import RulePreview, RuleTrial
from czca.service.runs import RerunReport, Run
from czca.service.statements import read_statements
from czca.streaming.client.settings import KafkaSettings


class Client(Connection):
    """Each call touches only the topics that it needs, and none creates a topic. For one thread.

    What is not given comes from the environment, as CZCA_BROKER and so on. It needs no closing.
    Every call may raise BrokerUnavailable, AccessDenied and TopicMismatch.

    An action names its `actor`, and gives the service's answer, which may be a refusal. It raises NoAnswer if
    none comes in time. `region` is needed only if two regions have an auction of that id, and an id that
    none has raises CaseError.
    """

    def auctions(self, *, region: str | None = None) -> list[GateChanged]:
        """The latest state of each auction's gate, by region and delivery."""
        latest = {
            (message.region, message.auction_id): message
            for received in self.read("gate-states", region=region)
            if isinstance(message := received.message, GateChanged)
        }
        return sorted(latest.values(), key=lambda gate: (gate.region, gate.period.start, gate.auction_id))

    def ledger(self, region: str, *, auction_id: str | None = None) -> list[Entry]:
        """The entries as they stand now, by border direction, product and time."""
        changes = (received.message for received in self.read("ledger", region=region))
        entries = latest_entries(change for change in changes if isinstance(change, LedgerChanged))
        return [entry for entry in entries if auction_id in (None, entry.auction_id)]

    def status(
        self, auction_id: str, *, actor: str, region: str | None = None, timeout_s: float = 120
    ) -> Readiness:
        """What an open auction lacks right now. Raises CaseError once its gate has closed."""
        return repairs.readiness(
            self, actions.StatusRequest(**head_for(self, auction_id, region, actor)), timeout_s
        )

    def runs(self, auction_id: str, *, region: str | None = None) -> list[Run]:
        """Each run of an auction with its state and result, the first one first."""
        return runs.read_runs(self, find_auction(self, auction_id, region)).runs

    def correct(self, submission: TsoSubmission, *, timeout_s: float = 60) -> Acknowledgement:
        """Send a higher revision of a TSO's document after the gate. It acts only through a rerun."""
        return self.send(replace(submission, correction=True), timeout_s=timeout_s)

    def approve(
        self,
        auction_id: str,
        run: int,
        *,
        actor: str,
        reason: str = "",
        region: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Approve a held run."""
        action = actions.Approval(**head_for(self, auction_id, region, actor, reason), run=run)
        return self.send(action, timeout_s=timeout_s)

    def rerun(
        self,
        auction_id: str,
        *,
        actor: str,
        reason: str = "",
        dry_run: bool = False,
        region: str | None = None,
        timeout_s: float = 900,
    ) -> RerunReport:
        """Clear the same bids again with the TSOs' corrections, and wait for the new run."""
        return runs.rerun(self, find_auction(self, auction_id, region), actor, reason, dry_run, timeout_s)

    def withdraw(
        self,
        auction_id: str,
        run: int,
        *,
        actor: str,
        reason: str,
        region: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Take a published or held run back."""
        action = actions.Withdrawal(**head_for(self, auction_id, region, actor, reason), run=run)
        return self.send(action, timeout_s=timeout_s)

    def open_round(
        self,
        auction_id: str,
        closes: datetime,
        *,
        actor: str,
        reason: str,
        demand: Iterable[Demand] = (),
        region: str | None = None,
        timeout_s: float = 60,
    ) -> tuple[Acknowledgement, GateChanged | None]:
        """Buy what is uncovered from `closes` on. Gives the round's open gate too, unless it was refused.

        `demand` is a zone's whole demand, where that has changed.
        """
        action = actions.FurtherRound(
            **head_for(self, auction_id, region, actor, reason), closes=closes, demand=tuple(demand)
        )
        return repairs.open_round(self, action, timeout_s)

    def excesses(self, region: str) -> list[Excess]:
        """Where balancing holds more than a border's latest capacity: the curtailments that are proposed."""
        return repairs.excesses_in(self, region)

    def curtail(
        self,
        region: str,
        excesses: Iterable[Excess],
        *,
        tso: str,
        actor: str,
        reason: str,
        timeout_s: float = 60,
    ) -> list[Acknowledgement]:
        """Confirm proposed curtailments, with one answer for each border direction."""
        return self.send_all(repairs.confirmations(region, excesses, tso, actor, reason), timeout_s=timeout_s)

    def transfer(
        self,
        auction_id: str,
        transfer: Transfer,
        *,
        actor: str,
        region: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Confirm a transfer as one of its two BSPs."""
        action = actions.TransferConfirmation(**head_for(self, auction_id, region, actor), transfer=transfer)
        return self.send(action, timeout_s=timeout_s)

    def report_unavailability(
        self,
        auction_id: str,
        unavailability: Unavailability,
        *,
        actor: str,
        reason: str = "",
        region: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """As the BSP, or as its TSO."""
        fields = head_for(self, auction_id, region, actor, reason)
        return self.send(
            actions.UnavailabilityReport(**fields, unavailability=unavailability), timeout_s=timeout_s
        )

    def book_line(
        self,
        region: str,
        line: ManualLine,
        *,
        actor: str,
        auction_id: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Add a manual line to the settlement."""
        action = actions.ManualBooking(**head(region, actor), line=line, auction_id=auction_id)
        return self.send(action, timeout_s=timeout_s)

    def statements(
        self, month: date, *, party: str | None = None, region: str | None = None
    ) -> list[Statement]:
        """Each party's statement for the month of this day, its notes, and a draft of what is not issued.

        Raises StatementMismatch if the lines do not add up to what was issued.
        """
        return read_statements(self, month, party, region)

    def audit(
        self, auction_id: str, *, bsp: str | None = None, region: str | None = None
    ) -> list[AuditEvent]:
        """What was sent, decided and published about an auction and its further rounds, the oldest first.

        With `bsp`, only what that BSP may see.
        """
        return read_timeline(self._reader, find_auction(self, auction_id, region).gate, bsp)

    def alerts(self, *, region: str | None = None) -> list[AlertStatus]:
        """Every alert that Kafka still has, resolved ones too, the oldest first."""
        return alerts.read_alerts(self, region)

    def acknowledge_alert(
        self, alert: AlertStatus, *, actor: str, reason: str = "", timeout_s: float = 60
    ) -> Acknowledgement:
        """Say that you are looking into it."""
        action = actions.AlertAction(**head(alert.region, actor, reason), alert_id=alert.message_id)
        return self.send(action, timeout_s=timeout_s)

    def resolve_alert(
        self, alert: AlertStatus, *, actor: str, reason: str, timeout_s: float = 60
    ) -> Acknowledgement:
        """It is refused for an alert that resolves itself."""
        fields = head(alert.region, actor, reason)
        action = actions.AlertAction(**fields, alert_id=alert.message_id, resolves=True)
        return self.send(action, timeout_s=timeout_s)

    def rules(self, *, region: str | None = None) -> list[DeclaredCooperation]:
        """Each cooperation's version in force, its upcoming ones and its planned auctions."""
        return cooperations.cooperations(self, region)

    def preview_rules(
        self, cooperation: Cooperation, effective_from: date | None = None, *, reason: str | None = None
    ) -> RulePreview:
        """What a change would do. Raises CaseError if the cooperation is not declared."""
        return rule_changes.preview(self, cooperation, effective_from, reason)

    def try_rules(self, cooperation: Cooperation, *, auction_id: str | None = None) -> RuleTrial | None:
        """Clear a past auction, by default the latest, under these rules. None if there is none."""
        return rule_changes.trial(self, cooperation, auction_id)

    def change_rules(
        self,
        cooperation: Cooperation,
        effective_from: date,
        *,
        actor: str,
        reason: str,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Declare a cooperation's terms from a delivery day on."""
        return rule_changes.declare(self, cooperation, effective_from, actor, reason, timeout_s)

    def postpone(
        self,
        auction_id: str,
        closes: datetime,
        *,
        actor: str,
        reason: str,
        opens: datetime | None = None,
        region: str | None = None,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Move the gate of an open or planned auction."""
        return gate_commands.postpone(self, auction_id, closes, opens, actor, reason, region, timeout_s)

    def cancel(
        self, auction_id: str, *, actor: str, reason: str, region: str | None = None, timeout_s: float = 60
    ) -> Acknowledgement:
        """End an open or planned auction without a result."""
        return gate_commands.cancel(self, auction_id, actor, reason, region, timeout_s)

    def registers(self, *, region: str | None = None) -> dict[str, PartyRegister]:
        """The party register of each region that has one."""
        return RegisterHistory.read(self._reader, region).latest

    def change_parties(
        self,
        region: str,
        parties: Iterable[Party] = (),
        *,
        removed: Iterable[str] = (),
        requires_signatures: bool | None = None,
        version: int | None = None,
        actor: str,
        reason: str,
        dry_run: bool = False,
        timeout_s: float = 60,
    ) -> Acknowledgement:
        """Add parties or replace them whole, by name. With `version`, only if the register still has it."""
        register = self.parties(region)
        change = PartyChange(
            **head(region, actor, reason),
            version=register.version if version is None else version,
            parties=tuple(parties),
            removed=tuple(removed),
            requires_signatures=requires_signatures,
            dry_run=dry_run,
        )
        return send_change(self, register, change, timeout_s)


class ConfiguredClient(Client):
    """For a program of ours that has its settings already."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
