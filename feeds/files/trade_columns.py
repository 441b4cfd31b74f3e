"""Which columns of a file of trades hold what, and which of its rows are no trades to count."""

import numpy as np
import pyarrow.compute as pc

from .cells import is_number
from .table import Table, as_text, distinct, is_text, listed, shown
from .vocabulary import fold, meaning, words

HEADER_HINT = "A header such as `time,price,amount,fee` names them."

_FEE = {"fee", "fees", "commission", "commissions", "comm", "charges", "gebuhr", "gebuhren"}
_FEE |= {"provision", "frais", "comision", "comissao", "commissione", "手续费", "手数料"}
_AMOUNT = {"amount", "amt", "betrag", "montant", "importe", "importo", "bedrag", "сумма"}
_UNITS = {"units", "shares", "filled", "executed", "sold", "menge", "anzahl", "quantite"}
_UNITS |= {"cantidad", "quantidade", "quantita", "aantal", "количество", "数量"}
_CASH = {"total", "cost", "cash", "notional", "value", "spent", "proceeds"}
_CURRENCY = {"currency", "ccy", "asset", "coin"}
_AS_TRADED = {"fill", "filled", "exec", "executed", "execution", "avg", "average"}
_TOTAL = {"total", "totals", "subtotal", "sum", "summe", "gesamt", "totale", "итого", "合计"}

_BOUGHT = {"buy", "b", "bought", "bot", "purchase", "kauf", "achat", "compra", "买入"}
_SOLD = {"sell", "s", "sold", "sld", "sale", "verkauf", "vente", "venta", "venda", "卖出"}
_NOT_FILLED = {"cancelled", "canceled", "rejected", "expired", "failed", "open", "pending", "new"}


def trade_columns(table: Table, time: str) -> dict[str, list[str]]:
    """The columns of each role, best first. Without a header: the price, amount and fee."""
    names = [name for name in table.columns if name != time]
    columns: dict[str, list[str]] = {}
    if table.named:
        for name in sorted(names, key=lambda name: not is_as_traded(name)):
            if role := _role(name):
                columns.setdefault(role, []).append(name)
    else:
        columns = {r: [name] for r, name in zip(("price", "amount", "fee"), names, strict=False)}
    if "price" not in columns or not columns.keys() & {"amount", "units", "cash"}:
        missing = "amounts" if "price" in columns else "prices"
        raise table.error(f"none of {listed(table.columns)} holds the {missing}. {HEADER_HINT}")
    if totals := [name for name in columns.get("fee", ()) if _TOTAL & set(words(name))]:
        columns["fee"] = totals[:1]
    return columns


def is_as_traded(name: str) -> bool:
    """Whether a column says what filled. A list of orders has it beside what was asked for."""
    return not _AS_TRADED.isdisjoint(words(name))


def _role(name: str) -> str | None:
    found, role = set(words(name)), meaning(name).role
    if found & _FEE:
        is_cash = not found & {"type", "rate", "%"}
        return "fee currency" if found & _CURRENCY else "fee" if is_cash else None
    if role in ("price", "close", "last"):
        return None if found & {"limit", "stop", "order"} else "price"
    if role == "volume" or (found & _UNITS and role is None and not found & _CASH):
        return "units"
    return "amount" if found & _AMOUNT else "cash" if found & _CASH else None


def refuse_other_rows(table: Table, size: str) -> None:
    """Such rows would all count as converted: the other way, another asset, or never filled."""
    for name, values in table.columns.items():
        is_symbol = meaning(name).role == "symbol" and not set(words(name)) & {*_FEE, "code"}
        if not (is_text(values) or is_symbol):
            continue
        cells, which = distinct(pc.utf8_lower(pc.utf8_trim_whitespace(as_text(values))))
        first_words = [fold(cell).partition(" ")[0] for cell in cells]
        ways = np.array([(word in _BOUGHT) - (word in _SOLD) for word in first_words])[which]
        if ways.all():
            problem = "is the other way than the first trade. List trades one way only."
            table.refuse(ways != ways[0], name, problem)
        if is_symbol:
            problem = "is another asset than the first trade's. List this conversion's trades only."
            table.refuse((which != which[0]) & np.array(cells, dtype=bool)[which], name, problem)
        if {"status", "state"} & set(words(name)) and not is_as_traded(size):
            problem = "is an order that did not fill. Take it out, or list the part that did."
            table.refuse(np.isin(first_words, list(_NOT_FILLED))[which], name, problem)


def refuse_skipped_trades(table: Table, *names: str) -> None:
    """A first or last trade with a mistyped time must not pass for a title or a footer."""
    places = [number - 1 for number, name in table.numbers.items() if name in names]
    for row in table.skipped:
        is_filled_in = all(at < len(row) and is_number(row[at]) for at in places)
        if is_filled_in and _TOTAL.isdisjoint(words(" ".join(row))):
            raise table.error(
                f"{shown(' '.join(row))} looks like a trade, but its time cannot be read. Mend "
                "that row, or take it out."
            )
