"""What the words in a column of statuses mean for the count."""

import re
from collections.abc import Iterable, Sequence

from engine.files.history.grid import Cell, text_of
from engine.files.history.words import CANCELLED, GOODS_IN, GOODS_OUT, RETURNED

# A column with more values than this holds no statuses.
MOST_STATUSES = 20
_FAILED = r"\b(?:gagal|rechazad[oa]|recusad[oa]|denegad[oa]|fallito|fallid[oa]|refusée?|mislukt|nul[ao])\b"
# A cancelled order's label is a stem with little else: "Order cancelled by seller", "İptal edildi", "Đã hủy".
VOID = re.compile(
    r"(?:wc-|shipped - |(?:order|pedido|commande|pesanan|venta|venda|pago|заказ|[dđ][aã]) |已|交易|订单|注文|주문 ?)?"
    rf"(?:(?:{CANCELLED})(?:[^\W\d]{{0,7}}|แล้ว)|failed|declined|rejected|expired|deleted|trash|draft|checkout-draft"
    rf"|quote|estimate|abgebrochen|{_FAILED})"
    r"(?: (?:by|por el|pel[oa]|oleh) \w+| edildi| pembeli| penjual)?",
    re.IGNORECASE,
)
# An order that was sent back whole, against a row that records something coming back.
REVERSED = re.compile(
    r"(?:wc-|fully |shipped - |order[ _])?(?:refunded|returned|erstattet|remboursée?|reembolsad[oa]|devolvid[oa]"
    r"|devuelt[oa]|retournée?|retourniert|geretourneerd|terugbetaald|rimborsato|restituito|zwrócon[eoy]"
    r"|[iİ]ade edildi|dikembalikan|возвращ[её]н|повернено|已退[货款貨]|返品済み?|(?:반품|환불) ?완료)(?: to \w+)?",
    re.IGNORECASE,
)
RETURN = re.compile(
    r"(?:sales )?(?:refund|return)(?: receipt)?|credit (?:memo|note)|gutschrift|retoure|avoir|devoluci[oó]n|devolução",
    re.IGNORECASE,
)
# Before a document's number, these abbreviations say the same. Alone, CN and NC are places.
_CREDIT_SERIES = re.compile(r"retour\w*|cn|crn|cm|nc|av|rma|ret|rtn|rinv", re.IGNORECASE)
_NUMBERED = re.compile(r"([^\W\d_]+)[-/_ #.]{0,2}\d{2}")
# Some words mean one thing beside these kinds of row, and another beside ways to pay or to deliver.
_SALE = re.compile(
    r"sales?|actuals?|sold|sell|order|invoice|sales receipt|vent[ae]|venda|vendita|verkauf|sprzedaż|satış|penjualan"
    r"|продажа|销售|売上|판매|income|real(?:izado)?|réel|ist|факт|实际|実績",
    re.IGNORECASE,
)
_CREDIT = re.compile(r"credit|reso|retur|zwrot|[iİ]ade|возврат|退货|返品|반품", re.IGNORECASE)
_TENDER = re.compile(r"cash|card|debit|che(?:ck|que)|.* card", re.IGNORECASE)
_NOT_A_SALE = re.compile(
    r"purchases?|buy|restock|(?:stock )?(?:transfer|adjustment)|hold|payout|expense|(?:\w+ )?fee"
    r"|forecast|budget|target|plan|previs(?:to|ão|ión|ion)|presupuesto|orçado|meta|prévu|soll|план|计划|予算"
    r"|compra|achat|einkauf|закупка",
    re.IGNORECASE,
)
# A stock ledger's labels, by their start, for goods that go out and for those that move in other ways.
_GONE_OUT = re.compile(
    rf"(?:{_SALE.pattern})\b|.*[ _](?:sold|sales?)$|(?:stock[ _])?out(?:ward|bound)?$|{GOODS_OUT}",
    re.IGNORECASE,
)
_MOVED = re.compile(
    r"transfer|tra[ns]+la|remessa|retorno|sample|amostra|muestra|umlager|перемещ|opening"
    rf"|(?:stock|goods)[ _](?:receiv|adjust)|received$|(?:stock[ _])?in(?:ward|bound)?$|{GOODS_IN}",
    re.IGNORECASE,
)
# By their stems: an order that went through, and one that is on its way there.
_WENT_THROUGH = re.compile(
    r"\b(?:complet|conclu|delivered|shipped|fulfilled|(?:un)?paid|success|invoiced|entreg(?:ad|ue)|enviad|pag(?:ad"
    r"|at)[oa]|finaliz|fa[ck]?tur(?:ad|ert|é)|livrée?\b|expédié|payée?\b|geliefert|versendet|versandt|bezahlt"
    r"|abgeschlossen|consegnat|spedit|evaso|verzonden|geleverd|betaald|voltooid|levererad|zrealiz|wys[łl]an|dostarcz"
    r"|selesai|lunas|dikirim|terkirim|teslim edildi|tamamlan|ho[aà]n th[aà]nh|[dđ][aã] giao|выполнен|доставлен"
    r"|отправлен|оплачен|виконан)|成功|完成|完了|发货|発送|완료|สำเร็จ|ชำระแล้ว|تم ال",
    re.IGNORECASE,
)
_UNDER_WAY = re.compile(
    r"\b(?:ok\b|pend|proces|open|closed|new\b|confirm|await|in progress|on.hold|tr[aâá]nsit|out for|pack|pick|placed"
    r"|ready|prepar|approv|aprova|aproba|accept|aceptad|autoriz|overdue|part|parcial|dispatch|despach|sent\b|sold"
    r"|settled|done|resolved|active\b|vigente|cerrad|aberto|atendid|aguard|en camino|en cours|en attente|offen"
    r"|in bearb|chius|belum|tempo|diproses|kargo|hazırlan|[dđ]ang |выкуплен|в пути|в обработ|відправлен|ausstehend"
    r"|zugestellt|abgeholt|in behandeling|gefactureerd|em andamento|a caminho|a enviar|à facturer|da evadere|ritirato"
    r"|accettat|w realizacji|odebrane|nowe|onayland|ожида|отгружен|доставля|собран|подтвержд)|通常|확정|배송|待",
    re.IGNORECASE,
)
_NEGATED = re.compile(r"^(?:no[nt]?|não|nicht|niet|nie|не)\b|^(?:un(?!paid|ful|ship)|не|未|ไม่)", re.IGNORECASE)
PARTLY_REFUNDED = re.compile(r"part(?:ial)?ly[ _]refunded", re.IGNORECASE)
_UNDONE = re.compile(rf"{CANCELLED}|{_FAILED}|(?!returning|returnable)(?:{RETURNED})", re.IGNORECASE)
_NOT_UNDONE = re.compile(r"^(?:no[nt]?|sin|sem|sans)\b|partial|parcial|custom|\?$", re.IGNORECASE)


def series_of(cell: Cell) -> str:
    """The letters before a document's number. Any other text is kept whole."""
    found = _NUMBERED.match(text := text_of(cell))
    return found[1] if found else text


def is_credit_note(cell: Cell) -> bool:
    """By its number."""
    series = series_of(cell)
    return series != text_of(cell) and bool(RETURN.fullmatch(series) or _CREDIT_SERIES.fullmatch(series))


def may_undo_a_sale(cell: Cell) -> bool:
    """By a part of its wording, where the whole is not known."""
    text = text_of(cell)
    known = _changes_the_count(cell) or PARTLY_REFUNDED.fullmatch(text)
    return len(text) < 60 and bool(_UNDONE.search(text)) and not (known or _NOT_UNDONE.search(text))


def unknown_outcomes(cells: Sequence[Cell]) -> list[Cell]:
    """Where some labels tell what became of an order: those that say nothing known, and so may undo the sale."""
    texts = {cell: text_of(cell).replace("_", " ") for cell in cells if text_of(cell)}
    if not any(_WENT_THROUGH.search(text) or VOID.fullmatch(text) for text in texts.values()):
        return []

    def stands(text: str) -> bool:
        said = _WENT_THROUGH.search(text) or _UNDER_WAY.search(text) or _SALE.fullmatch(text)
        return bool(said) and not _NEGATED.search(text)

    return [cell for cell, text in texts.items() if not (_changes_the_count(cell) or stands(text))]


def other_movements(cells: Sequence[Cell]) -> list[Cell]:
    """Where some labels speak of a sale and some of another movement: all but the former."""
    texts = {cell: text_of(cell) for cell in cells if text_of(cell)}
    # Out and in, by their initials in English or in the Romance languages.
    if {text for text in texts.values() if len(text) == 1} in ({"O", "I"}, {"S", "E"}):
        return [cell for cell, text in texts.items() if text in ("I", "E")]
    others = [cell for cell, text in texts.items() if not _GONE_OUT.match(text)]
    moved = any(_MOVED.match(texts[cell]) for cell in others)
    paying = any(_TENDER.fullmatch(text.partition(" ")[0]) for text in texts.values())
    return others if moved and len(others) < len(texts) and not paying else []


def _changes_the_count(cell: Cell) -> bool:
    return any(each.fullmatch(text_of(cell)) for each in (VOID, REVERSED, RETURN))


def beside_sales(cells: Iterable[Cell]) -> tuple[set[Cell], set[Cell]]:
    """Of one column's values: those that mean a return, and those that mean no sale, only because others say "Sale"."""
    texts = {cell: text_of(cell) for cell in cells}
    if not any(map(_SALE.fullmatch, texts.values())) or any(map(_TENDER.fullmatch, texts.values())):
        return set(), set()
    credits = {cell for cell, text in texts.items() if _CREDIT.fullmatch(text)}
    return credits, {cell for cell, text in texts.items() if _NOT_A_SALE.fullmatch(text)}


def sorts_rows(cells: Sequence[Cell]) -> bool:
    """Whether these values tell sales from rows that count otherwise."""
    return any(map(_changes_the_count, cells)) or any(beside_sales(cells))
