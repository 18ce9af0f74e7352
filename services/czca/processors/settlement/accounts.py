"""Closes each month's account when the month is over, and adjusts it afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from czca.market.settlement.account import BorderBalance, month_end, settle_month
from czca.market.settlement.lines import adjustments
from czca.messages.base import Message
from czca.messages.settlements import AccountClosed, SettlementBooked
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.retention import market_time
from czca.processors.settlement.tables import ACCOUNTS, AuctionBalances, MonthlyAccount, SettledAuction


def enter(
    context: Context,
    auction_id: str,
    auction: SettledAuction,
    balances: Sequence[BorderBalance],
    cause: Message,
) -> Iterator[Message]:
    """The balances replace the auction's earlier ones."""
    accounts, rules, start = context.table(ACCOUNTS), auction.rules, auction.period.start
    for month in sorted({day.replace(day=1) for day in auction.period.days}):
        key = row_key(rules.name, month.isoformat())
        account = accounts.get(key) or MonthlyAccount(rules.name, month, rules.parties, start)
        own = AuctionBalances(auction_id, tuple(balance for balance in balances if balance.month == month))
        if own not in account.auctions:
            if start > account.parties_from:
                account = replace(account, parties=rules.parties, parties_from=start)
            others = (each for each in account.auctions if each.auction_id != auction_id)
            accounts[key] = replace(account, auctions=(*others, own))
            yield from settle(context, key, cause)


def settle(context: Context, key: str, cause: Message) -> Iterator[Message]:
    account, now = context.table(ACCOUNTS)[key], market_time(context)
    if now is None or now < month_end(account.month):
        return
    balances = (balance for auction in account.auctions for balance in auction.balances)
    due = settle_month(account.month, balances, account.parties)
    lines = adjustments(due.lines, account.booked)
    if not lines and (due.income, due.transfer) == (account.income, account.transfer):
        return
    revision = account.revision + 1
    context.table(ACCOUNTS)[key] = replace(
        account, booked=due.lines, revision=revision, income=due.income, transfer=due.transfer
    )
    name = f"{account.cooperation}/account/{account.month:%Y-%m}/{revision}"
    if lines:
        yield SettlementBooked(
            **cause.leads_to(f"{name}/settlement"),
            cooperation=account.cooperation,
            at=now,
            month=account.month,
            lines=tuple(replace(line, adjustment=revision > 1) for line in lines),
        )
    yield AccountClosed(
        **cause.leads_to(name),
        cooperation=account.cooperation,
        at=now,
        month=account.month,
        revision=revision,
        income=due.income,
        transfer=due.transfer,
    )
