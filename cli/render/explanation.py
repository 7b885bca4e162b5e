"""``--explain`` for people, from the fields that :func:`~stackmst.core.checking.explain` makes."""

from typing import TextIO

from ...core.numeric.exact import Number
from .answers import PRICE_EXTRAS, write_section
from .output import Format, Row
from .table import write_paragraph
from .text import counted, display, percent

EXPLANATION_FIELDS = "caps", "single_price", "red_tree", "losses", "ties"
EXPLAIN_HELP = "Say what caps each price, where revenue is lost, and how much of it rests on ties."

_MOST_LOSSES = 20
_OUR_PARTS = {
    "revenue": {"revenue": "our revenue"},
    "profit": {"profit": "our profit", "operating_costs": "our operating costs"},
}
_OTHER_PARTS = {
    "unrivalled": "red edges with no blue rival",
    "conceded": "red edges bought despite a blue rival",
    "saved": "the customer's saving",
}


def write_explanation(explanation: Row, record: Row, stream: TextIO, format: Format) -> None:
    """Write what follows a record's facts, in place of its prices."""
    account, objective = explanation["red_tree"], record["objective"]
    write_section(map(_cap_row, explanation["caps"]), stream, format)

    cost = display(account["cost"])
    write_paragraph(f"With red edges alone the customer pays {cost}. It goes to:", stream, format)
    parts = (
        {"part": text, "amount": account[name], "share": _share(account[name], account["cost"])}
        for name, text in (_OUR_PARTS[objective] | _OTHER_PARTS).items()
    )
    write_section(parts, stream, format)

    unrivalled = [loss for loss in explanation["losses"] if loss["rival_edge"] is None]
    if dear := [loss for loss in unrivalled if loss["cost"]]:
        shown = dear[:_MOST_LOSSES]
        some = f" These are the dearest {len(shown)}; JSON has all." * (len(shown) < len(dear))
        gain = "up to its cost" + ", less what the twin costs us" * (objective == "profit")
        text = f"No blue rival for {counted(len(dear), 'red edge')}: a twin would earn {gain}."
        write_paragraph(text + some, stream, format)
        hidden = ["rival_edge", *["id"] * all(loss.get("id") == "" for loss in shown)]
        rows = ({name: loss[name] for name in loss if name not in hidden} for loss in shown)
        write_section(rows, stream, format)

    single = _against_single_price(account["profit"], explanation["single_price"], objective)
    write_paragraph(single, stream, format)
    write_paragraph(_about_ties(explanation["ties"], account, record), stream, format)


def _share(part: Number, whole: Number) -> float:
    return float(part / (whole or 1))


def _cap_row(cap: Row) -> Row:
    cause = "--max-price" if cap["at_max_price"] else "nothing: it could be higher"
    if cap["cap_edge"] is not None:
        own_id = f" ({display(cap['cap_id'])})" if cap.get("cap_id", "") != "" else ""
        ends = f"{display(cap['cap_source'])} – {display(cap['cap_target'])}"
        cause = f"red edge {cap['cap_edge']}{own_id}, {ends}"
    row = {name: cap[name] for name in ("edge", "source", "target", "price")} | {"capped by": cause}
    return row | {name: cap[name] for name in PRICE_EXTRAS if name in cap}


def _against_single_price(profit: Number, single: Row, objective: str) -> str:
    best, verdict = single["profit"], display(profit)
    if profit == best:
        verdict = "the same"
    elif best:
        difference = percent(_share(abs(profit - best), best))
        verdict += f", which is {difference} {'more' if profit > best else 'less'}"
    return (
        f"The best single price, {display(single['price'])}, sells "
        f"{counted(single['sold'], 'edge')} for {'a profit of ' * (objective == 'profit')}"
        f"{display(best)}. These prices earn {verdict}."
    )


def _about_ties(ties: Row, account: Row, record: Row) -> str:
    if cut := record["undercut"]:
        return (
            f"These prices still sell if every red cost falls by up to {cut}. "
            "The caps and the single price are those after that cut."
        )
    if not ties["revenue"]:
        return "No revenue rests on ties. --undercut gives prices that survive a cut of any size."
    lost, whole = ties["revenue"], account["revenue"]
    profit = f", with {display(ties['profit'])} of the profit" * (record["objective"] == "profit")
    return (
        f"Of the revenue, {display(lost)} ({percent(_share(lost, whole))}) rests on ties: if every "
        f"red cost falls, however little, it is lost{profit}. "
        "--undercut 1% gives the best prices that survive such a cut."
    )
